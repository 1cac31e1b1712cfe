"""From an SSP package to the data of a scenario."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cosim.errors import CosimWarning, unknown_name
from cosim.files import refuse_newer
from cosim.fmi.archive import open_archive
from cosim.scenario.data import Data
from cosim.scenario.ssp.documents import (
    DEFAULT_SSD,
    OSP_ANNOTATION,
    OWN_ANNOTATION,
    OWN_ANNOTATION_VERSION,
    Location,
    Node,
)
from cosim.scenario.ssp.structure import SSD, Element, Flattener, Port, top_system
from cosim.scenario.ssp.transformations import Line, Value

IMPLEMENTATIONS = {"CoSimulation": "co-simulation", "ModelExchange": "model-exchange"}
# What SSP has no place for, and an export therefore keeps in an annotation.
OWN_SIMULATION_KEYS = ("master", "tolerance", "record", "record_every", "extrapolate")
OWN_COMPONENT_KEYS = ("solver", "max_step")


def read_ssp(path: Path) -> Data:
    """Read an `.ssp` package, or the `.ssd` file of an unpacked one.

    An FMU in a nested system becomes the component `system.fmu`.
    """
    file = Location(path, str(path))
    document = (file if path.suffix.lower() == ".ssd" else file.member(DEFAULT_SSD)).read(SSD)
    system = Flattener().system(top_system(document))
    components: Data = {}
    connections: Data = {}
    for fmu in system.fmus():
        if fmu.name in components:
            raise fmu.node.error(f"two FMUs have the hierarchical name {fmu.name}")
        components[fmu.name] = _component(fmu)
    if not components:
        raise document.error("the system has no FMU, so there is nothing to run")
    for fmu in system.fmus():
        for target, feed in _feeds(fmu, components):
            if target in connections:
                raise fmu.node.error(f"{target} has two sources")
            connections[target] = feed
    return {
        "title": document.get("name", ""),
        "description": document.get("description", ""),
        "simulation": _simulation(document, system),
        "components": components,
        "connections": connections,
    }


def _component(fmu: Element) -> Data:
    assert fmu.file is not None
    node = fmu.node
    data: Data = {"fmu": str(fmu.file.path), "parameters": _parameters(fmu)}
    if (implementation := node.get("implementation", "any")) != "any":
        if implementation not in IMPLEMENTATIONS:
            raise node.error(unknown_name("implementation", implementation, IMPLEMENTATIONS))
        data["interface"] = IMPLEMENTATIONS[implementation]
    if hint := node.annotation(OSP_ANNOTATION, "StepSizeHint"):
        data["period"] = hint.number("value")
    return data | _own_settings(node, OWN_COMPONENT_KEYS)


def _chain(port: Port) -> list[Port]:
    """The ports that a value passes, from where it begins to `port`."""
    chain = [port]
    while feed := chain[-1].feed:
        if feed[0] in chain:
            raise feed[1].node.error(f"the connections to {port} go round in a circle")
        chain.append(feed[0])
    return chain[::-1]


def _constant(port: Port) -> Value | None:
    """The value that reaches `port` from a system's connector, or else the one bound to it.

    A value that a higher level binds to a port on the way takes the place of the one that arrives.
    """
    chain = _chain(port)
    level = -math.inf if chain[0].variable else chain[0].level
    if len(chain) > 1 and (variable := chain[0].variable):
        if variable.variability != "constant" or variable.array_size is not None:
            return port.value  # just the start value of a signal
        value: Value | None = Value((variable.start,), chain[0].unit, chain[0].owner.node)
    else:
        value = chain[0].value
    for each in chain[1:]:
        assert each.feed is not None
        if value is None or (each.value and each.level < level):
            value, level = each.value, each.level
        else:
            value = each.feed[1].of_value(value, each.unit)
    return value


def _parameters(fmu: Element) -> Data:
    values = {port: value for port in fmu.ports.values() if (value := _constant(port))}
    sizes = {
        port.name: value.items[0]
        for port, value in values.items()
        if port.kind == "structuralParameter" and value.items
    }
    parameters: Data = {}
    # Whole arrays come first, so that values for single elements override them.
    for port in sorted(values, key=lambda port: not _is_array(port)):
        names, value = _scalars(port, sizes), values[port]
        if len(names) != len(value.items):
            raise value.origin.error(f"{port} takes {len(names)} values, not {len(value.items)}")
        parameters.update(zip(names, value.items, strict=True))
    return parameters


def _is_array(port: Port) -> bool:
    return port.variable is not None and port.variable.name != port.name


def _scalars(port: Port, parameters: Data) -> list[str]:
    """The name of a variable, or those of its elements with these structural parameters."""
    if not _is_array(port):
        return [port.name]
    fmu = port.owner
    assert fmu.file is not None
    sizes = {
        name: value
        for name, value in parameters.items()
        if name in fmu.ports and fmu.ports[name].kind == "structuralParameter"
    }
    variables = open_archive(fmu.file.path).resized(sizes).variables
    return [name for name in variables if name.rpartition("[")[0] == port.name]


def _feeds(fmu: Element, components: Data) -> Iterator[tuple[str, Data]]:
    def signals(port: Port) -> list[str]:
        owner = port.owner.name
        return [f"{owner}.{name}" for name in _scalars(port, components[owner]["parameters"])]

    for port in fmu.ports.values():
        chain = _chain(port)
        origin = chain[0].variable
        if len(chain) == 1 or origin is None:
            continue
        if origin.variability == "constant" and origin.array_size is None:
            continue
        line = Line(1.0, 0.0, chain[0].unit)
        for each in chain[1:]:
            assert each.feed is not None
            line = each.feed[1].of_line(line, each.unit)
        sources, targets = signals(chain[0]), signals(port)
        if len(sources) != len(targets):
            raise fmu.node.error(f"{chain[0]} and {port} are connected, but differ in size")
        for source, target in zip(sources, targets, strict=True):
            # The units are in the line already, with those of the connectors on the way.
            scaling = {"factor": line.factor, "offset": line.offset, "convert": False}
            yield target, {"source": source, **scaling}


def _simulation(document: Node, system: Element) -> Data:
    """The package's default experiment. What it leaves open comes from those of the FMUs."""
    own = [fmu.description.experiment for fmu in system.fmus() if fmu.description]
    given = document.first("DefaultExperiment") or document
    start = given.number("startTime", 0)
    stops = [each.stop for each in own if each.stop is not None and each.stop > start]
    settings: Data = {
        "start": start,
        "stop": given.number("stopTime", max(stops, default=start + 1)),
    }
    if algorithm := given.annotation(OSP_ANNOTATION, "FixedStepAlgorithm"):
        settings["step"] = algorithm.number("baseStepSize")
    elif master := system.node.annotation("org.openmodelica", "FixedStepMaster"):
        settings["step"] = master.number("stepSize")
    elif steps := [each.step for each in own if each.step]:
        settings["step"] = min(steps)
    if hidden := list(_sources_of_outputs(system)):
        settings["record"] = ["default", *hidden]
    return settings | _own_settings(given, OWN_SIMULATION_KEYS)


def _sources_of_outputs(system: Element) -> Iterator[str]:
    """The variables behind the top system's outputs, where they would not be recorded anyway."""
    for port in system.ports.values():
        chain = _chain(port)
        if chain[0].variable is None:
            continue
        if chain[0].kind != "output":
            yield f"{chain[0]}[*]" if _is_array(chain[0]) else str(chain[0])
        for feed in (each.feed[1] for each in chain if each.feed):
            if feed.changes_values:
                problem = f"the result has {chain[0]} as it is, not transformed into {port}"
                warnings.warn(str(feed.node.error(problem)), CosimWarning, stacklevel=2)


def _own_settings(node: Node, keys: tuple[str, ...]) -> dict[str, Any]:
    settings = node.annotation(OWN_ANNOTATION, "Settings")
    if settings is None:
        return {}
    refuse_newer(settings.number("version"), OWN_ANNOTATION_VERSION, settings.error("this element"))
    settings.allow("version", *keys)
    try:
        return {key: json.loads(settings.get(key)) for key in keys if settings.has(key)}
    except ValueError as error:
        raise settings.error(f"a setting is not valid JSON: {error}") from None
