"""The signals of one run: their slots in the shared buffer, their units, and their links."""

from __future__ import annotations

import fnmatch
import functools
import inspect
import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cosim.errors import InputError
from cosim.fmi.variables import Variable
from cosim.master.parts.block import Block
from cosim.master.parts.layout import Connection, Layout, Parts, locate, locate_target, signal_names
from cosim.master.parts.playback import Playback
from cosim.tables.options import option
from cosim.units import Unit, conversion, to_number

DEFAULT_SIGNALS = "default"


@dataclass(eq=False, slots=True)
class Signal:
    name: str
    component: str
    port: str
    is_input: bool
    variable: Variable | None
    slot: int
    unit: Unit | None
    firm: bool
    """The unit is declared, or follows from a source whose unit is. Only firm units convert."""
    boxed: bool
    """The value is a Python object, because a float cannot hold it."""
    link: Link | None = None

    @property
    def is_alias(self) -> bool:
        """It is another name of an input, whose slot it shares."""
        return (
            self.is_input
            and self.variable is not None
            and self.variable.original is not self.variable
        )

    def parse(self, value: Any) -> Any:
        """A value that a user gave, in this signal's type and unit."""
        try:
            parsed = self.variable.parse(value) if self.variable else to_number(value, self.unit)
            if isinstance(parsed, float) and not math.isfinite(parsed):
                raise InputError(f"{parsed} is not a finite number")
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return parsed


@dataclass(eq=False, slots=True)
class Link:
    source: Signal
    target: Signal
    factor: float = 1.0
    offset: float = 0.0
    delayed: bool = False


class Wiring:
    def __init__(self, layout: Layout, parts: Parts) -> None:
        self.parts = parts
        self.signals: dict[str, Signal] = {}
        self.links: list[Link] = []
        self.ports: dict[str, list[Signal]] = {name: [] for name in parts}
        """The signals of each component that the run keeps track of."""
        for component, part in parts.items():
            self._add_ports(component, part)
        for target, connection in layout.connections.items():
            locate_target(parts, target, tunable=True)
            self.link(self.signal(connection.source), self.signal(target))
        self._infer_units(layout)
        for link in self.links:
            self._convert(link, layout.connections[link.target.name])

    def _add_ports(self, component: str, part: Any) -> None:
        if isinstance(part, Block):
            names = [*part.inputs, *part.outputs]
        else:
            names = [each.name for each in (*part.description.inputs, *part.description.outputs)]
        for name in names:
            self.signal(f"{component}.{name}")

    def signal(self, name: str) -> Signal:
        """The signal of that name, which gets a slot if it has none yet."""
        if known := self.signals.get(name):
            return known
        at = locate(self.parts, name)
        part, variable = self.parts[at.component], at.variable
        unit = variable.unit if variable else None
        if isinstance(part, Block) and at.name in part.port_units:
            unit = Unit(part.port_units[at.name], relative=at.name in part.differences)
        boxed = variable is not None and not variable.fits_float
        signal = self.signals[name] = Signal(
            name, at.component, at.name, at.is_input, variable, len(self.signals), unit,
            unit is not None, boxed,
        )  # fmt: skip
        self.ports[at.component].append(signal)
        if variable and signal.is_alias:
            signal.slot = self.signal(f"{at.component}.{variable.original.name}").slot
        return signal

    def link(self, source: Signal, target: Signal) -> None:
        part = self.parts[target.component]
        target.link = Link(source, target)
        if isinstance(part, Block):
            target.link.delayed = target.port in part.delayed_inputs
            target.boxed = source.boxed
        elif _kind(source) != _kind(target):
            raise InputError(
                f"cannot connect {source.name} ({_kind(source)}) to {target.name} ({_kind(target)})"
            )
        self.links.append(target.link)

    def _infer_units(self, layout: Layout) -> None:
        groups = [
            [self.signal(f"{name}.{port}") for port in group]
            for name, part in self.parts.items()
            if isinstance(part, Block)
            for group in part.same_unit
        ]
        differences = {
            self.signal(f"{name}.{port}")
            for name, part in self.parts.items()
            if isinstance(part, Block)
            for port in part.differences
        }
        followers = {signal for group in groups for signal in group[1:]}
        plain = [
            link for link in self.links
            if layout.connections[link.target.name] == Connection(link.source.name)
        ]  # fmt: skip
        forward = [(link.source, link.target) for link in plain if link.target not in followers]
        within = [(group[0], other) for group in groups for other in group[1:]]
        _spread(forward + within, differences, firm=True)
        # A group of inputs whose first has no unit takes that of the next one that has.
        fed = {link.target: link.source for link in plain}
        spare = [
            (fed[s], group[0]) for group in groups if group[0].is_input for s in group if s in fed
        ]
        _spread(spare + forward + within, differences, firm=True)
        _restore_levels(groups, fed, differences)
        # What is left takes the unit of whatever it meets. That only labels plots and gives a
        # meaning to quantities such as "6 cm"; it converts nothing.
        met: dict[Signal, set[str]] = {}
        for link in plain:
            if link.target.unit:
                met.setdefault(link.source, set()).add(link.target.unit.name)
        backward = [(k.target, k.source) for k in plain if len(met.get(k.source, ())) < 2]
        _spread(within + [(b, a) for a, b in within] + backward + forward, differences, firm=False)

    def _convert(self, link: Link, connection: Connection) -> None:
        source, target = link.source, link.target
        factor, offset = 1.0, 0.0
        if connection.convert and source.firm and target.firm and source.unit and target.unit:
            try:
                factor, offset = conversion(source.unit, target.unit)
            except InputError as error:
                hint = ""
                if isinstance(self.parts[source.component], Playback):
                    hint = f" If the table misnames its unit, set {option('units')}."
                raise InputError(
                    f"cannot connect {source.name} to {target.name}: {error}.{hint}"
                ) from None
        link.factor = connection.factor * factor
        link.offset = connection.factor * offset + connection.offset
        if _kind(source) != "number" and (link.factor, link.offset) != (1, 0):
            raise InputError(f"{source.name} is text, which takes no factor or offset")

    def select(self, patterns: Sequence[str], default: Sequence[Signal]) -> list[Signal]:
        """The signals that names, shell-style patterns or the word "default" stand for."""
        chosen: dict[Signal, None] = {}
        for pattern in patterns:
            if pattern == DEFAULT_SIGNALS:
                chosen.update(dict.fromkeys(default))
                continue
            names = [pattern]
            if isinstance(pattern, str) and ("*" in pattern or "?" in pattern):
                literal = pattern.replace("[", "[[]")  # brackets index arrays
                every = signal_names(self.parts)
                names = [name for name in every if fnmatch.fnmatchcase(name, literal)] or names
            chosen.update(dict.fromkeys(map(self.signal, names)))
        return list(chosen)


def _kind(signal: Signal) -> str:
    return signal.variable.type if signal.variable and signal.variable.is_text else "number"


def _spread(
    pairs: list[tuple[Signal, Signal]], differences: Container[Signal], *, firm: bool
) -> None:
    """Give each block port without a unit that of its partner, until nothing changes."""
    pairs = [(a, b) for a, b in pairs if b.variable is None]
    while ready := [(a, b) for a, b in pairs if a.unit and not b.unit]:
        for known, unknown in ready:
            if known.unit and not unknown.unit:
                unknown.unit, unknown.firm = known.unit, firm
                if unknown in differences:
                    unknown.unit = replace(known.unit, relative=True)
                elif known in differences and known.component == unknown.component:
                    unknown.unit = replace(known.unit, relative=False)


def _restore_levels(
    groups: list[list[Signal]], fed: dict[Signal, Signal], differences: Container[Signal]
) -> None:
    """A level plus or minus a difference is a level, whichever of the two gave the unit."""

    def kinds(ports: list[Signal]) -> set[bool]:
        sources = (fed[port] for port in ports if port in fed)
        return {each.unit.relative for each in sources if each.firm and each.unit}

    def mistaken(port: Signal) -> bool:
        if port.is_input:
            return kinds([port]) == {False}
        given = kinds([each for group in groups if port in group for each in group])
        return False in given and (True in given or port not in differences)

    ports = [*fed, *(port for group in groups for port in group)]
    while wrong := [
        (port, port.unit)
        for port in ports
        if port.variable is None and port.unit and port.unit.relative and mistaken(port)
    ]:
        for port, unit in wrong:
            port.unit = replace(unit, relative=False)


def input_defaults(block: Block) -> dict[str, Any]:
    """The inputs that may stay unconnected, with their values."""
    function = getattr(block.step, "__func__", None)
    defaults = _defaults(function)[3:] if function else _defaults(block.step)[2:]
    pairs = zip(block.inputs, defaults, strict=False)
    return {name: value for name, value in pairs if value is not inspect.Parameter.empty}


@functools.lru_cache(maxsize=256)
def _defaults(function: Callable[..., Any]) -> list[Any]:
    parameters = inspect.signature(function).parameters.values()
    return [each.default for each in parameters if each.kind < each.VAR_POSITIONAL]
