"""The bounds of an environment's actions and observations."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cosim.errors import InputError
from cosim.master.parts.layout import Layout, locate, locate_target
from cosim.master.parts.signals import Wiring
from cosim.units import Amount, to_number

Signals = str | Sequence[str] | Mapping[str, Sequence[Amount | None] | None]
"""Names, or names with (lower, upper). None stands for the model's own bound."""


class Axis(NamedTuple):
    name: str
    lower: float
    upper: float
    is_whole: bool


def names_in(signals: Signals) -> list[str]:
    return [signals] if isinstance(signals, str) else list(signals)


def observation_axes(signals: Signals, wiring: Wiring) -> list[Axis]:
    if not signals:
        raise InputError("an environment needs at least one action and one observation")
    given = signals if isinstance(signals, Mapping) else {}
    return [_axis(name, given.get(name), wiring) for name in names_in(signals)]


def action_axes(signals: Signals, wiring: Wiring, layout: Layout) -> list[Axis]:
    axes = observation_axes(signals, wiring)
    for name, lower, upper, _ in axes:
        locate_target(wiring.parts, name, tunable=True)
        if name in layout.connections or name in layout.events:
            raise InputError(f"{name} is connected or has events, so it cannot be an action")
        if not math.isfinite(upper - lower):
            raise InputError(
                f"the model gives {name} no {'min' if lower == -math.inf else 'max'}, and an "
                f'action needs both bounds: actions={{"{name}": (lower, upper)}}'
            )
        for bound in (lower, upper):
            wiring.signal(name).parse(bound)
    return axes


def _axis(name: str, given: Any, wiring: Wiring) -> Axis:
    variable = locate(wiring.parts, name).variable
    if variable and variable.is_text:
        raise InputError(f"{name} is text, and an environment exchanges numbers")
    own: list[float | None] = [variable.min, variable.max] if variable else [None, None]
    if variable and (variable.items or variable.type == "Boolean"):
        values = variable.items.values() if variable.items else (0, 1)
        own = [min(values), max(values)]
    if given is not None and (
        isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2
    ):
        raise InputError(f"the bounds of {name} must be a pair (lower, upper): {given!r}")
    sides = []
    for side, declared, endless in zip(
        [None, None] if given is None else given, own, (-math.inf, math.inf), strict=True
    ):
        side = declared if side is None else side
        try:
            sides.append(endless if side is None else to_number(side, wiring.signal(name).unit))
        except InputError as error:
            raise InputError(f"the bounds of {name}: {error}") from None
    if not sides[0] < sides[1]:
        raise InputError(f"the lower bound of {name} is not below the upper one: {tuple(sides)}")
    return Axis(name, sides[0], sides[1], variable is not None and not variable.is_real)
