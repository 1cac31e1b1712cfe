"""Builds probe.c, which describes the model, into FMUs of each FMI version."""

import hashlib
import zipfile
from enum import IntEnum
from pathlib import Path

import fmpy

from cosim.files import cached_folder
from cosim.native.toolchain import LIBRARY_SUFFIX, require_compiler

SOURCE = Path(__file__).with_name("probe.c")
Fault = IntEnum(
    "Fault",
    "SEGFAULT ABORT HANG EXIT NOT_A_NUMBER FAIL FATAL_FAIL TERMINATE REFUSE_LONG STOP_SHORT WARN",
)
INTEGER_TYPES = [f"{sign}Int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "U")]

# name, causality, variability, start; the position is the value reference
_REALS = [
    ("u", "input", "continuous", 1),
    ("x", "output", "continuous", None),
    ("der(x)", "local", "continuous", None),
    ("direct", "output", "continuous", None),
    ("k", "parameter", "tunable", 1),
    ("x0", "parameter", "fixed", 0),
    ("gain", "parameter", "tunable", 1),
    ("twice_k", "calculatedParameter", "tunable", None),
    ("fault", "parameter", "fixed", 0),
    ("fault_time", "parameter", "fixed", 0),
    ("ceiling", "parameter", "fixed", 1e30),
    ("mark", "parameter", "fixed", 1e30),
    ("ticks", "local", "discrete", None),
    ("crossings", "local", "discrete", None),
    ("marked", "local", "discrete", None),
    ("time", "independent", "continuous", None),
    ("indicator", "local", "continuous", None),
]


def _variables(version):
    """name, reference, type, causality, variability, start"""
    real = "Float64" if version == 3 else "Real"
    rows = [(name, n, real, *rest) for n, (name, *rest) in enumerate(_REALS)]
    kinds = [*INTEGER_TYPES, "Float32", "Binary"] if version == 3 else ["Integer"]
    for n, kind in enumerate([*kinds, "Boolean", "String"]):
        start = {"Boolean": "false", "String": "", "Binary": ""}.get(kind, 0)
        rows.append((f"{kind}_in", 100 + 2 * n, kind, "input", "discrete", start))
        rows.append((f"{kind}_out", 101 + 2 * n, kind, "output", "discrete", None))
    return rows


def _description1():
    rows = []
    for name, reference, kind, causality, variability, start in _variables(1):
        if causality in ("parameter", "calculatedParameter"):
            variability = "parameter"
        causality = causality if causality in ("input", "output") else "internal"
        value = f"<{kind}/>" if start is None else f'<{kind} start="{start}"/>'
        direct = "<DirectDependency/>" if name == "x" else ""
        rows.append(
            f'<ScalarVariable name="{name}" valueReference="{reference}" causality="{causality}" '
            f'variability="{variability}">{value}{direct}</ScalarVariable>'
        )
    return f"""<fmiModelDescription fmiVersion="1.0" modelName="probe" modelIdentifier="probe"
      guid="1" numberOfContinuousStates="1" numberOfEventIndicators="0">
    <ModelVariables>{"".join(rows)}
      <ScalarVariable name="minus_x" valueReference="1" alias="negatedAlias">
        <Real/></ScalarVariable>
    </ModelVariables>
    <Implementation><CoSimulation_StandAlone>
      <Capabilities canHandleVariableCommunicationStepSize="true"/>
    </CoSimulation_StandAlone></Implementation></fmiModelDescription>"""


def _description2():
    rows, outputs, initial = [], [], []
    for index, (name, reference, kind, causality, variability, start) in enumerate(
        _variables(2), 1
    ):
        extra = ' derivative="2"' if name == "der(x)" else ""
        extra += "" if start is None else f' start="{start}"'
        rows.append(
            f'<ScalarVariable name="{name}" valueReference="{reference}" causality="{causality}" '
            f'variability="{variability}"><{kind}{extra}/></ScalarVariable>'
        )
        if causality == "output":
            needs = {"x": "", "direct": 1}.get(name, index - 1)
            outputs.append(f'<Unknown index="{index}" dependencies="{needs}"/>')
        if causality in ("output", "calculatedParameter") or name == "der(x)":
            initial.append(f'<Unknown index="{index}"/>')
    files = '<SourceFiles><File name="main.c"/></SourceFiles>'
    return f"""<fmiModelDescription fmiVersion="2.0" modelName="probe" guid="2"
      numberOfEventIndicators="1">
    <ModelExchange modelIdentifier="probe">{files}</ModelExchange>
    <CoSimulation modelIdentifier="probe" canHandleVariableCommunicationStepSize="true">{files}
    </CoSimulation>
    <ModelVariables>{"".join(rows)}</ModelVariables>
    <ModelStructure><Outputs>{"".join(outputs)}</Outputs>
      <Derivatives><Unknown index="3"/></Derivatives>
      <InitialUnknowns>{"".join(initial)}</InitialUnknowns>
    </ModelStructure></fmiModelDescription>"""


def _description3():
    rows, outputs, initial = [], [], []
    for name, reference, kind, causality, variability, start in _variables(3):
        nested = start is not None and kind in ("String", "Binary")
        extra = ' derivative="1"' if name == "der(x)" else ""
        extra += "" if start is None or nested else f' start="{start}"'
        inside = '<Start value=""/>' if nested else ""
        rows.append(
            f'<{kind} name="{name}" valueReference="{reference}" causality="{causality}" '
            f'variability="{variability}"{extra}>{inside}</{kind}>'
        )
        if causality == "output":
            needs = {"x": "", "direct": 0}.get(name, reference - 1)
            outputs.append(f'<Output valueReference="{reference}" dependencies="{needs}"/>')
        if causality in ("output", "calculatedParameter") or name == "der(x)":
            initial.append(f'<InitialUnknown valueReference="{reference}"/>')
    return f"""<fmiModelDescription fmiVersion="3.0" modelName="probe" instantiationToken="3">
    <ModelExchange modelIdentifier="probe" needsCompletedIntegratorStep="true"/>
    <CoSimulation modelIdentifier="probe" canHandleVariableCommunicationStepSize="true"
      mightReturnEarlyFromDoStep="true"/>
    <ModelVariables>{"".join(rows)}
      <Float64 name="a" valueReference="20" causality="input" start="0">
        <Dimension valueReference="22"/></Float64>
      <Float64 name="b" valueReference="21" causality="output">
        <Dimension valueReference="22"/></Float64>
      <UInt64 name="size" valueReference="22" causality="structuralParameter" variability="fixed"
        start="3" max="8"/>
    </ModelVariables>
    <ModelStructure>{"".join(outputs)}<Output valueReference="21" dependencies="20"/>
      <ContinuousStateDerivative valueReference="2"/>
      {"".join(initial)}<InitialUnknown valueReference="21"/>
      <EventIndicator valueReference="16"/>
    </ModelStructure></fmiModelDescription>"""


def probe(version=2, *, edits=(), binary="{platform}/probe", sources=False, flags=()):
    """The path of a probe FMU. `edits` are (old, new) pairs for its model description."""
    description = {1: _description1, 2: _description2, 3: _description3}[version]()
    for old, new in edits:
        assert old in description, old
        description = description.replace(old, new)
    compiler = require_compiler()

    def write(folder):
        with zipfile.ZipFile(folder / "probe.fmu", "w") as archive:
            archive.writestr("modelDescription.xml", description)
            if binary:
                library = folder / f"library{LIBRARY_SUFFIX}"
                compiler.link(["-w", f"-DFMI_VERSION={version}", *flags, SOURCE], library)
                platform = fmpy.platform_tuple if version == 3 else fmpy.platform
                name = binary.format(platform=platform) + LIBRARY_SUFFIX
                archive.write(library, f"binaries/{name}")
            if sources:
                archive.writestr("sources/main.c", f"#define FMI_VERSION 2\n{SOURCE.read_text()}")

    recipe = (description, binary, sources, flags, SOURCE.read_text(), compiler.identity)
    key = hashlib.sha256(repr(recipe).encode()).hexdigest()[:24]
    return cached_folder("test-fmus", key, write) / "probe.fmu"


def with_units(u=None, direct=None):
    """An FMI 2 probe whose input and feedthrough output have these attributes."""
    head = 'causality="{}" variability="continuous"><Real'
    edits = [
        (f'"u" valueReference="0" {head.format("input")}', u),
        (f'"direct" valueReference="3" {head.format("output")}', direct),
    ]
    names = {text.split('"')[1] for text in (u, direct) if text}
    units = "".join(f'<Unit name="{name}"/>' for name in sorted(names))
    definitions = (
        "<ModelVariables>",
        f"<UnitDefinitions>{units}</UnitDefinitions><ModelVariables>",
    )
    return probe(edits=[*((old, f"{old} {new}") for old, new in edits if new), definitions])
