"""Flattens nested systems into FMUs, connectors, the connections between them, and values."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from cosim.errors import CosimWarning, InputError, suggest, unknown_name
from cosim.fmi.archive import open_archive
from cosim.fmi.description import Description
from cosim.fmi.variables import Variable
from cosim.scenario.ssp.bindings import TYPES, bound_values
from cosim.scenario.ssp.documents import DEFAULT_SSD, Location, Node
from cosim.scenario.ssp.transformations import Transformation, Value, read_transformation
from cosim.units import Unit, conversion

SSD = "SystemStructureDescription"
_FMU, _DEFINITION = "application/x-fmu-sharedlibrary", "application/x-ssp-definition"
_PACKAGE = "application/x-ssp-package"
_INWARD = ("input", "parameter", "structuralParameter")
_EITHER_WAY = ("inout", "unspecified")
_KINDS = (*_INWARD, *_EITHER_WAY, "output", "calculatedParameter", "constant", "local")
_MAX_DEPTH, _MAX_ELEMENTS, _NAMES_LISTED = 32, 20_000, 8


@dataclass(eq=False)
class Port:
    """A connector of a system, or a variable of an FMU, which may be an array."""

    name: str
    kind: str
    unit: Unit | None
    owner: Element
    variable: Variable | None = None
    """Of an array, the first element."""
    feed: tuple[Port, Transformation] | None = None
    value: Value | None = None
    level: float = 0
    """How far below the top its value was bound."""
    units_inside: list[Unit | None] = field(default_factory=list)
    """Of a system's connector without a unit: those that it feeds, if they differ."""

    def __str__(self) -> str:
        return f"{self.owner.name}.{self.name}".removeprefix(".")


@dataclass(eq=False)
class Element:
    """A system or an FMU. Its name is the dotted path from the top system, which has none."""

    name: str
    node: Node
    file: Location | None = None
    description: Description | None = None
    ports: dict[str, Port] = field(default_factory=dict)
    children: dict[str, Element] = field(default_factory=dict)

    def fmus(self) -> Iterator[Element]:
        if self.description:
            yield self
        for child in self.children.values():
            yield from child.fmus()

    def named(self, name: str) -> Iterator[Port]:
        """The ports with a hierarchical name. Dots in names can make it fit several."""
        if name in self.ports:
            yield self.ports[name]
        for dot in (position for position, letter in enumerate(name) if letter == "."):
            if child := self.children.get(name[:dot]):
                yield from child.named(name[dot + 1 :])

    def names(self) -> Iterator[str]:
        yield from self.ports
        for prefix, child in self.children.items():
            yield from (f"{prefix}.{name}" for name in child.names())


def top_system(document: Node) -> Node:
    document.only("System", "Enumerations", "Units", "DefaultExperiment")
    systems = document.all("System")
    if len(systems) != 1:
        raise document.error(f"there must be one System at the top, not {len(systems)}")
    return systems[0]


class Flattener:
    def __init__(self) -> None:
        self._count = 0

    def system(self, node: Node, name: str = "", depth: int = 0) -> Element:
        self._count += 1 + len(node.all("Elements", "Component"))
        if depth > _MAX_DEPTH or self._count > _MAX_ELEMENTS:
            raise node.error(
                f"a system contains itself, or the package has more than {_MAX_DEPTH} levels "
                f"or {_MAX_ELEMENTS} elements"
            )
        node.only("Connectors", "ParameterBindings", "Elements", "Connections")
        system = Element(name, node)
        for connector in _connectors(node):
            port = Port(connector.get("name"), connector.get("kind"), _unit(connector), system)
            if port.kind not in _KINDS:
                raise connector.error(unknown_name("kind", port.kind, _KINDS))
            system.ports[port.name] = port
        for child in _listed(node, "Elements", "Component", "System"):
            own_name = child.get("name")
            if own_name in system.children:
                raise child.error(f"two elements are called {own_name}")
            read = self.system if child.tag == "System" else self._component
            system.children[own_name] = read(child, f"{name}.{own_name}".lstrip("."), depth + 1)
        for connection in _listed(node, "Connections", "Connection"):
            _connect(system, connection)
        _deduce_units(system)
        # Last, since a binding overrides those of the levels below.
        _bind(system, node, None, depth)
        return system

    def _component(self, node: Node, name: str, depth: int) -> Element:
        node.allow("name", "type", "source", "implementation")
        node.only("Connectors", "ParameterBindings")
        kind = node.get("type", _FMU)
        if kind not in (_FMU, _DEFINITION, _PACKAGE):
            raise node.error(f"{name} is of type {kind}; cosim runs FMUs and systems of them")
        if not node.get("source", ""):
            raise node.error(f"{name} has no source, so there is nothing to run")
        path, _, fragment = node.get("source").partition("#")
        file = node.source() if path else None
        if file and kind == _FMU:
            element = _fmu(node, name, file)
        else:
            element = self.system(_referenced(node, file, kind, unquote(fragment)), name, depth)
        # It ranks between the system around it and any system that it stands for.
        _bind(element, node, None if kind == _DEFINITION else file, depth - 0.5)
        return element


def _listed(node: Node, group: str, *tags: str) -> list[Node]:
    return [child for each in node.all(group) for child in each.only(*tags)]


def _referenced(node: Node, file: Location | None, kind: str, fragment: str) -> Node:
    if file and kind == _PACKAGE:
        return top_system(file.member(fragment or DEFAULT_SSD).read(SSD))
    document = file.read(SSD) if file else node.root
    if not fragment:
        return top_system(document)
    for element in document.element.iterfind(".//{*}System"):
        if element.get("id") == fragment:
            return Node(element, document.file)
    raise node.error(f"no system has the id {fragment!r}")


def _connectors(node: Node) -> list[Node]:
    connectors = _listed(node, "Connectors", "Connector")
    for connector in connectors:
        connector.only(*TYPES, "Dimension")
    return connectors


def _unit(connector: Node) -> Unit | None:
    return next((each.unit() for each in connector.all("*") if each.tag in TYPES), None)


def _fmu(node: Node, name: str, file: Location) -> Element:
    try:
        description = open_archive(file.path).description
    except InputError as error:
        raise node.error(str(error).replace(str(file.path), file.label)) from None
    fmu = Element(name, node, file, description)
    for variable in description.variables.values():
        names = [variable.name]
        if variable.array_size is not None and variable.element == 0:
            names.append(variable.name.rpartition("[")[0])
        for each in names:
            fmu.ports[each] = Port(each, variable.causality, variable.unit, fmu, variable)
    # A connector that the FMU lacks does no harm until something is connected to it.
    for connector in _connectors(node):
        if (port := fmu.ports.get(connector.get("name"))) and (unit := _unit(connector)):
            _adopt_unit(port, unit, connector)
    return fmu


def _adopt_unit(port: Port, unit: Unit, connector: Node) -> None:
    if port.unit is None:
        port.unit = unit
        return
    scaling = (1.0, 0.0)
    with suppress(InputError):  # the FMU's unit stands where the two cannot be compared
        scaling = conversion(replace(unit, relative=port.unit.relative), port.unit)
    if scaling != (1, 0) and unit.name == port.unit.name:
        text = f"{port}: its FMU defines {unit.name} otherwise than the SSP, and is followed"
        warnings.warn(text, CosimWarning, stacklevel=2)
    elif scaling != (1, 0):
        raise connector.error(f"{port} is in {unit.name} here, but in {port.unit.name} in its FMU")


def _connect(system: Element, node: Node) -> None:
    ends = ("startElement", "startConnector", "endElement", "endConnector")
    node.allow(*ends, "suppressUnitConversion")
    start, end = _end(system, node, "start"), _end(system, node, "end")

    def gives(port: Port) -> bool:
        return port.kind in _EITHER_WAY or (port.kind in _INWARD) == (port.owner is system)

    def takes(port: Port) -> bool:
        return port.kind in _EITHER_WAY or not gives(port)

    # The kinds of the connectors give the direction; "start" and "end" do not.
    source, target = (start, end) if gives(start) and takes(end) else (end, start)
    if not (gives(source) and takes(target)):
        raise node.error(f"cannot connect {start} ({start.kind}) with {end} ({end.kind})")
    if target.feed:
        raise node.error(f"{target} has two sources, {target.feed[0]} and {source}")
    target.feed = source, read_transformation(node)
    _warn_if_unit_is_open(target, target.feed[1], source.unit)


def _deduce_units(system: Element) -> None:
    """As SSP suggests, an input without a unit takes that of what it feeds, if that is one.

    A transformation on the way to it then acts on the same numbers as without the nesting.
    """
    for child in system.children.values():
        for port in child.ports.values():
            if port.feed and (source := port.feed[0]).owner is system and source.unit is None:
                wanted = port.units_inside or [port.unit]
                source.units_inside += wanted if port.feed[1].converts else [None]
    for port in system.ports.values():
        first = next(iter(port.units_inside), None)
        if all(_are_alike(first, each) for each in port.units_inside[1:]):
            port.unit, port.units_inside = port.unit or first, []


def _are_alike(one: Unit | None, other: Unit | None) -> bool:
    with suppress(InputError):
        return one == other or bool(one and other and conversion(one, other) == (1, 0))
    return False


def _warn_if_unit_is_open(port: Port, transformation: Transformation, given: Unit | None) -> None:
    if port.units_inside and transformation.changes_values and transformation.converts and given:
        problem = (
            f"{port} has no unit, and feeds connectors with different ones. The transformation "
            f"is applied in {given.name}; give the connector a unit if another is meant."
        )
        warnings.warn(str(transformation.node.error(problem)), CosimWarning, stacklevel=2)


def _end(system: Element, node: Node, side: str) -> Port:
    element, connector = node.get(f"{side}Element", ""), node.get(f"{side}Connector")
    owner = system.children.get(element) if element else system
    if owner is None:
        raise node.error(unknown_name("element", element, system.children))
    if connector not in owner.ports:
        kind = f"connector of {owner.name or 'the system'}:"
        raise node.error(unknown_name(kind, connector, owner.ports))
    return owner.ports[connector]


def _bind(element: Element, node: Node, archive: Location | None, level: float) -> None:
    for binding in _listed(node, "ParameterBindings", "ParameterBinding"):
        unknown = []
        for name, value, transformation in bound_values(binding, archive):
            ports = list(element.named(name))
            unknown += [] if ports else [name]
            for port in ports:
                _warn_if_unit_is_open(port, transformation, value.unit)
                port.value, port.level = transformation.of_value(value, port.unit), level
                if port.variable and port.name != port.variable.name:
                    _forget_elements(port)
        # SSP prescribes that such values are skipped, but a misspelt name looks the same.
        if unknown:
            more = ", ..." if len(unknown) > _NAMES_LISTED else ""
            hint = f" {suggest(unknown[0], element.names())}" if len(unknown) == 1 else ""
            problem = (
                f"{element.name or 'the system'} has no variable for these values, which are "
                f"skipped: {', '.join(unknown[:_NAMES_LISTED])}{more}.{hint}"
            )
            warnings.warn(str(binding.error(problem)), CosimWarning, stacklevel=2)


def _forget_elements(array: Port) -> None:
    """A later value for a whole array overrides earlier ones for its elements."""
    for port in array.owner.ports.values():
        if port.name.startswith(f"{array.name}["):
            port.value = None
