"""Short ways to write the XML of SSP."""

NAMESPACES = " ".join(
    f'xmlns:{prefix}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
    for prefix, name in [
        ("ssd", "Description"),
        ("ssc", "Common"),
        ("ssv", "ParameterValues"),
        ("ssm", "ParameterMapping"),
    ]
)
UNCONVERTED = 'suppressUnitConversion="true"'


def ssd(*content, version="1.0", rest='<ssd:DefaultExperiment stopTime="1"/>'):
    return (
        f'<ssd:SystemStructureDescription {NAMESPACES} version="{version}" name="test">\n'
        f"{system('top', *content)}{rest}</ssd:SystemStructureDescription>"
    )


def _grouped(content):
    groups = {
        "Connectors": ("<ssd:Connector ",),
        "ParameterBindings": ("<ssd:ParameterBinding ",),
        "Elements": ("<ssd:Component ", "<ssd:System ", "<ssd:SignalDictionaryReference "),
        "Connections": ("<ssd:Connection ",),
        "Annotations": ("<ssc:Annotation ",),
    }
    assert all(each.startswith(sum(groups.values(), ())) for each in content)
    texts = {k: "\n".join(c for c in content if c.startswith(tags)) for k, tags in groups.items()}
    return "".join(f"<ssd:{key}>\n{text}</ssd:{key}>" for key, text in texts.items() if text)


def system(name, *content):
    return f'<ssd:System name="{name}" id="{name}">{_grouped(content)}</ssd:System>'


def component(name, source, *content, attributes=""):
    source = f"resources/{source}.fmu" if source.isalpha() else source
    head = f'<ssd:Component name="{name}" source="{source}" {attributes}>'
    return f"{head}{_grouped(content)}</ssd:Component>"


def connector(name, kind, unit=None):
    real = f'<ssc:Real unit="{unit}"/>' if unit else ""
    return f'<ssd:Connector name="{name}" kind="{kind}">{real}</ssd:Connector>'


def connection(start, end, inside="", attributes=""):
    """An end is "element:connector", or "connector" of the system itself."""
    for side, text in (("start", start), ("end", end)):
        element, _, name = text.rpartition(":")
        attributes += f' {side}Connector="{name}"' + (f' {side}Element="{element}"' * bool(element))
    return f"<ssd:Connection {attributes}>{inside}</ssd:Connection>"


def linear(factor, offset=0):
    return f'<ssc:LinearTransformation factor="{factor}" offset="{offset}"/>'


def table(kind, *pairs):
    entries = "".join(f'<ssc:MapEntry source="{old}" target="{new}"/>' for old, new in pairs)
    return f"<ssc:{kind}MappingTransformation>{entries}</ssc:{kind}MappingTransformation>"


def ssv(values, rest=""):
    """A value is a number, or the tag and the attributes of its element."""
    items = "".join(
        f'<ssv:Parameter name="{name}"><ssv:'
        + (value if isinstance(value, str) else f'Real value="{value}"')
        + "/></ssv:Parameter>"
        for name, value in values.items()
    )
    head = f'<ssv:ParameterSet {NAMESPACES} version="1.0" name="set">'
    return f"{head}<ssv:Parameters>{items}</ssv:Parameters>{rest}</ssv:ParameterSet>"


def ssm(*entries):
    head = f'<ssm:ParameterMapping {NAMESPACES} version="1.0">'
    return f"{head}{''.join(entries)}</ssm:ParameterMapping>"


def entry(source, target, inside="", attributes=""):
    head = f'<ssm:MappingEntry source="{source}" target="{target}" {attributes}>'
    return f"{head}{inside}</ssm:MappingEntry>"


def binding(values=None, mapping="", attributes="", rest=""):
    inline = f"<ssd:ParameterValues>{ssv(values, rest)}</ssd:ParameterValues>" if values else ""
    if mapping.startswith("<"):
        mapping = f"<ssd:ParameterMapping>{mapping}</ssd:ParameterMapping>"
    elif mapping:
        mapping = f'<ssd:ParameterMapping source="{mapping}"/>'
    return f"<ssd:ParameterBinding {attributes}>{inline}{mapping}</ssd:ParameterBinding>"
