"""From a scenario to an SSP 1.0 package."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lxml import etree

import cosim
from cosim.errors import CosimWarning, InputError
from cosim.export.block_fmus import with_block_fmus
from cosim.export.comparison import difference
from cosim.export.obstacles import blocks_without_twins, refuse, uncarried_targets
from cosim.files import open_file, replacing, stem_of
from cosim.fmi.archive import archive_file
from cosim.fmi.fmu import FMU, Model
from cosim.fmi.variables import Variable
from cosim.master.parts.layout import Layout
from cosim.master.parts.settings import make_settings
from cosim.master.parts.signals import Link, Signal, Wiring
from cosim.master.system import layout_of
from cosim.scenario.scenario import Scenario
from cosim.scenario.ssp.documents import (
    DEFAULT_SSD,
    OSP_ANNOTATION,
    OWN_ANNOTATION,
    OWN_ANNOTATION_VERSION,
)
from cosim.scenario.ssp.reading import IMPLEMENTATIONS, OWN_COMPONENT_KEYS, OWN_SIMULATION_KEYS
from cosim.units import seconds

# libcosim looks for these very prefixes.
_NAMESPACES = {
    "ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "ssv": "http://ssp-standard.org/SSP1/SystemStructureParameterValues",
    "osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
    "cosim": "urn:cosim:ssp",
}
_INTEGERS = range(-(2**31), 2**31)

Element = etree._Element


def write_ssp(scenario: Scenario, path: Path, *, partial: bool = False) -> None:
    """Write the FMUs, an FMU for each block and event, their parameters and their connections.

    What SSP cannot carry is an error, or with `partial` is left out with a warning.
    """
    if path.suffix.lower() != ".ssp":
        raise InputError(f"the name of an SSP package ends in .ssp, unlike {path}")
    original, settings = layout_of(scenario.system()), make_settings(**scenario.settings())
    left_out = [*blocks_without_twins(original), *uncarried_targets(original, signals=False)]
    names = {name for name, _ in left_out}
    obstacles = [text for _, text in left_out] + [
        f"the states given to {name}"
        for name, part in original.components.items()
        if isinstance(part, FMU) and part.states
    ]
    if not original.components.keys() - names:
        refuse("SSP", obstacles)
    if not partial:
        refuse("SSP", obstacles, "With --partial the rest is exported without these.")
    doubts = [f"leaves out {each}" for each in obstacles]
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        with scenario.reporting():
            layout, signals, causes = with_block_fmus(original, settings, names, Path(scratch))
        same = {} if obstacles else {name: name for name in signals}
        if same and (differs := difference(original, layout, settings, same)):
            doubts.append(". ".join([differs, *causes]))
        _write(scenario, layout, path)
    for each in doubts:
        warnings.warn(f"{path} {each}", CosimWarning, stacklevel=2)


def _write(scenario: Scenario, layout: Layout, path: Path) -> None:
    models = {k: part.resolve() for k, part in layout.components.items() if isinstance(part, FMU)}
    files = _file_names(models)
    with scenario.reporting():
        try:
            document = _document(scenario, layout, models, files)
        except ValueError as error:  # lxml's, for a control character
            raise InputError(f"a name or a text cannot be written as XML: {error}") from None
    xml = etree.tostring(document, xml_declaration=True, encoding="UTF-8", pretty_print=True)
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as package:
        package.writestr(_entry(DEFAULT_SSD), xml, zipfile.ZIP_DEFLATED)
        for name, fmu in {files[key]: model.fmu.path for key, model in models.items()}.items():
            with open_file(archive_file(fmu)) as source, package.open(_entry(name), "w") as copy:
                shutil.copyfileobj(source, copy)


def _entry(name: str) -> zipfile.ZipInfo:
    """It has a fixed date, so that the same scenario gives the same bytes."""
    entry = zipfile.ZipInfo(name)
    entry.external_attr = 0o100644 << 16
    return entry


def _file_names(models: Mapping[str, Model]) -> dict[str, str]:
    """Each component's file in the package. Equal FMUs share one."""
    by_content: dict[str, str] = {}
    for model in models.values():
        stem = re.sub(r"[^\w.-]", "_", stem_of(model.fmu.path), flags=re.ASCII)
        by_content.setdefault(model.archive.digest, f"resources/{len(by_content) + 1}_{stem}.fmu")
    return {name: by_content[model.archive.digest] for name, model in models.items()}


def _qualified(tag: str) -> str:
    prefix, _, name = tag.partition(":")
    return f"{{{_NAMESPACES[prefix]}}}{name}"


def _add(parent: Element, path: str, /, **attributes: Any) -> Element:
    """Add an element. Those on the way to it are made if they are missing."""
    *way, tag = path.split("/")
    for step in way:
        found = parent.find(_qualified(step))
        parent = etree.SubElement(parent, _qualified(step)) if found is None else found
    texts = {key: _text(value) for key, value in attributes.items()}
    return etree.SubElement(parent, _qualified(tag), texts)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).replace("inf", "INF")
    if isinstance(value, bytes):
        return value.hex()
    return str(value).lower() if isinstance(value, bool) else str(value)


def _document(
    scenario: Scenario, layout: Layout, models: Mapping[str, Model], files: Mapping[str, str]
) -> Element:
    wiring = Wiring(layout, dict(models))
    values = {name: dict(model.values) for name, model in models.items()}
    for target, constant in layout.constants.items():
        signal = wiring.signal(target)
        assert signal.variable is not None
        values[signal.component][signal.variable] = signal.parse(constant)

    root = etree.Element(_qualified("ssd:SystemStructureDescription"), nsmap=_NAMESPACES)
    root.set("version", "1.0")
    root.set("name", scenario.title)
    root.set("description", scenario.spec.description)
    root.set("generationTool", f"cosim {cosim.__version__}")
    system = _add(root, "ssd:System", name="system")
    for name, model in models.items():
        component = _add(system, "ssd:Elements/ssd:Component", name=name, source=files[name])
        chosen = next(k for k, each in IMPLEMENTATIONS.items() if each == model.fmu.interface)
        component.set("implementation", chosen)
        for signal in wiring.ports[name]:
            _add_connector(component, signal)
        _add_values(component, values[name])
        if name in layout.periods:
            _add(
                _annotation(component, OSP_ANNOTATION),
                "osp:StepSizeHint",
                value=layout.periods[name],
            )
        _add_own_settings(component, {key: getattr(model.fmu, key) for key in OWN_COMPONENT_KEYS})
    for link in wiring.links:
        _add_connection(system, link)
    _add_experiment(root, scenario, whole=scenario.spec.components.keys() <= models.keys())
    return root


def _type(variable: Variable) -> str:
    if variable.is_real:
        return "Real"
    return "Integer" if "Int" in variable.type else variable.type


def _add_connector(component: Element, signal: Signal) -> None:
    variable = signal.variable
    assert variable is not None
    # SSP 1.0 has no kind for a local variable.
    known = variable.causality in ("input", "parameter", "calculatedParameter")
    kind = variable.causality if known else "output"
    connector = _add(component, "ssd:Connectors/ssd:Connector", name=signal.port, kind=kind)
    if variable.type != "Enumeration":  # without a type, it has that of the variable
        _add(connector, f"ssc:{_type(variable)}")


def _add_values(component: Element, values: Mapping[Variable, Any]) -> None:
    if not values:
        return
    place = "ssd:ParameterBindings/ssd:ParameterBinding/ssd:ParameterValues/ssv:ParameterSet"
    parameters = _add(component, place, version="1.0", name="parameters")
    for variable, value in values.items():
        if variable.type == "Enumeration":
            value = next((k for k, number in variable.items.items() if number == value), value)
        elif _type(variable) == "Integer" and value not in _INTEGERS:
            raise InputError(f"SSP 1.0 cannot carry {variable.name} = {value}: it exceeds 32 bits")
        parameter = _add(parameters, "ssv:Parameters/ssv:Parameter", name=variable.name)
        _add(parameter, f"ssv:{_type(variable)}", value=value)


def _add_connection(system: Element, link: Link) -> None:
    source, target = link.source, link.target
    kinds = [each.variable.causality for each in (source, target) if each.variable]
    if "parameter" in kinds and kinds[0] != "calculatedParameter":
        raise InputError(
            "SSP allows no connection between a signal and a parameter: "
            f"{source.name} to {target.name}"
        )
    types = [_type(each.variable) for each in (source, target) if each.variable]
    if types[0] != types[1]:
        warnings.warn(
            f"{source.name} is {types[0]} and {target.name} is {types[1]}: other tools than cosim "
            "may refuse that connection",
            CosimWarning,
            stacklevel=2,
        )
    connection = _add(
        system, "ssd:Connections/ssd:Connection", startElement=source.component,
        startConnector=source.port, endElement=target.component, endConnector=target.port,
    )  # fmt: skip
    # Not every tool converts units, so the conversion is written out.
    if len({(unit.name, unit.definition) for unit in (source.unit, target.unit) if unit}) > 1:
        connection.set("suppressUnitConversion", "true")
    if (link.factor, link.offset) != (1, 0):
        _add(connection, "ssc:LinearTransformation", factor=link.factor, offset=link.offset)


def _add_experiment(root: Element, scenario: Scenario, *, whole: bool) -> None:
    simulation = scenario.spec.simulation
    start, stop, step = (seconds(getattr(simulation, k), k) for k in ("start", "stop", "step"))
    experiment = _add(root, "ssd:DefaultExperiment", startTime=start, stopTime=stop)
    algorithm = "osp:Algorithm/osp:FixedStepAlgorithm"
    _add(_annotation(experiment, OSP_ANNOTATION), algorithm, baseStepSize=step)
    # The list of signals to record may name a block that is left out.
    keys = [key for key in OWN_SIMULATION_KEYS if whole or key != "record"]
    given = {key: getattr(simulation, key) for key in keys if key in simulation.given}
    _add_own_settings(experiment, given)


def _annotation(parent: Element, vendor: str) -> Element:
    return _add(parent, "ssd:Annotations/ssc:Annotation", type=vendor)


def _add_own_settings(parent: Element, settings: Mapping[str, Any]) -> None:
    if given := {key: json.dumps(value) for key, value in settings.items() if value is not None}:
        annotation = _annotation(parent, OWN_ANNOTATION)
        _add(annotation, "cosim:Settings", version=OWN_ANNOTATION_VERSION, **given)
