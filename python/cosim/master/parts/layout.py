"""What a system is made of, as plain data, and the lookup of its signals by name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from cosim.errors import InputError, unknown_name
from cosim.fmi.fmu import FMU, Model
from cosim.fmi.variables import Variable
from cosim.master.parts.block import Block


@dataclass(frozen=True)
class Connection:
    source: str
    factor: float = 1.0
    offset: float = 0.0
    convert: bool = True


@dataclass(frozen=True)
class Event:
    at: float
    """With `when` or `after` it is the earliest time, and may be minus infinity."""
    value: Any
    duration: float
    when: str | None = None
    after: str | None = None
    delay: float = 0.0
    repeat: bool = False
    name: str | None = None

    @property
    def is_timed(self) -> bool:
        return self.when is None and self.after is None

    @property
    def cause(self) -> str:
        causes = [f"at {self.at:g} s"] if self.is_timed else []
        causes += [f"after {self.after}"] if self.after else []
        causes += [f"when {self.when}"] if self.when else []
        return " ".join(causes)


@dataclass
class Layout:
    """`connections`, `constants` and `events` are keyed by their target."""

    components: dict[str, FMU | Block] = field(default_factory=dict)
    periods: dict[str, float] = field(default_factory=dict)
    connections: dict[str, Connection] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)
    events: dict[str, list[Event]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Address:
    """A signal: a variable of an FMU, or a port of a block."""

    component: str
    name: str
    is_input: bool
    variable: Variable | None


Parts = dict[str, Model | Block]


def signal_names(parts: Parts) -> Iterator[str]:
    for component, part in parts.items():
        if isinstance(part, Block):
            yield from (f"{component}.{name}" for name in (*part.inputs, *part.outputs))
        else:
            yield from (f"{component}.{name}" for name in part.description.variables)


def locate(parts: Parts, signal: str) -> Address:
    """Find `component.variable`. Both parts may contain dots."""
    if not isinstance(signal, str):
        raise InputError(f'a signal is named by a text such as "plant.h3", not by {signal!r}')
    dot = signal.find(".")
    while dot >= 0 and signal[:dot] not in parts:
        dot = signal.find(".", dot + 1)
    if dot >= 0:
        component, name = signal[:dot], signal[dot + 1 :]
        part = parts[component]
        if isinstance(part, Block):
            if name in part.inputs or name in part.outputs:
                return Address(component, name, name in part.inputs, None)
        elif variable := part.description.variables.get(name):
            return Address(component, name, variable.causality == "input", variable)
        parts = {component: part}
    raise unknown_name("signal", signal, signal_names(parts))


def names_of_target(parts: Parts, target: str) -> list[str]:
    """All the names of an input or parameter. The first stands for the others."""
    address = locate(parts, target)
    aliases = address.variable.aliases if address.variable else ()
    same = [
        each
        for each in aliases
        if address.variable and each.causality == address.variable.causality
    ]
    return [f"{address.component}.{each.name}" for each in same] or [target]


def without_aliases(layout: Layout, parts: Parts) -> Layout:
    """The layout with each target under its first name."""
    if not any(isinstance(part, Model) and part.description.has_aliases for part in parts.values()):
        return layout

    def renamed(table: dict[str, Any]) -> dict[str, Any]:
        return {names_of_target(parts, target)[0]: each for target, each in table.items()}

    return replace(
        layout,
        connections=renamed(layout.connections),
        constants=renamed(layout.constants),
        events=renamed(layout.events),
    )


def locate_target(parts: Parts, signal: str, *, tunable: bool = False) -> Address:
    """Find an input, or if allowed a tunable parameter."""
    address = locate(parts, signal)
    variable = address.variable
    if address.is_input or (tunable and variable and variable.is_tunable):
        return address
    if variable and variable.causality == "parameter":
        reason = "is not tunable, so it cannot change during a run" if tunable else "is no input"
        raise InputError(f"the parameter {signal} {reason}. Give its value in `parameters`.")
    part = parts[address.component]
    inputs = part.inputs if isinstance(part, Block) else [v.name for v in part.description.inputs]
    raise InputError(
        f"{signal} is not an input. The inputs of {address.component}: "
        f"{', '.join(inputs) or 'none'}."
    )
