"""Checks of blocks' arguments. A text with a unit is NaN until there is a `setup`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

from cosim.errors import InputError, unknown_name
from cosim.master.parts.block import Setup
from cosim.units import Amount, derived, seconds, to_number

Limits = Sequence[Amount | None]
"""(lower, upper). None or an infinity leaves a side open."""


def number(value: Any, name: str, *, least: float = -math.inf) -> float:
    """A finite number, no smaller than `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number: {value!r}")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}: {value!r}")
    return float(value)


def choice(value: str, name: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise unknown_name(name, value, choices)
    return value


def bounds(
    limits: Limits | None, setup: Setup | None = None, port: str = ""
) -> tuple[float, float]:
    """`limits` as two numbers. Texts such as "2 l/s" stay open until there is a `setup`."""
    if limits is None:
        return -math.inf, math.inf
    if isinstance(limits, str) or not hasattr(limits, "__len__") or len(limits) != 2:
        raise InputError(f"limits must be a pair (lower, upper): {limits!r}")
    sides = []
    for side, open_end in zip(limits, (-math.inf, math.inf), strict=True):
        value = setup.convert(side, port) if setup else None if isinstance(side, str) else side
        sides.append(open_end if value in (None, open_end) else number(value, "a limit"))
    if sides[0] > sides[1]:
        raise InputError(f"the lower limit is above the upper one: {tuple(limits)!r}")
    return sides[0], sides[1]


def amount(value: Any, name: str, setup: Setup | None = None, port: str = "") -> float:
    """A level in the unit of `port`. None is NaN."""
    if value is None or (isinstance(value, str) and setup is None):
        return math.nan
    return number(setup.convert(value, port) if setup else value, name)


def span(value: Any, name: str, setup: Setup | None = None, port: str = "") -> float:
    """A difference of two levels in the unit of `port`, which is not negative."""
    if isinstance(value, str) and setup is None:
        return math.nan
    return number(setup.convert(value, port, difference=True) if setup else value, name, least=0)


def rate(value: Any, name: str, setup: Setup | None = None, port: str = "") -> float:
    """A change of `port` per second, which is not negative and may be infinite."""
    if isinstance(value, str):
        if setup is None:
            return math.nan
        unit = setup.units[port]
        try:
            value = to_number(value, unit and derived(unit, f"({unit.name})/s", seconds=-1))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return math.inf if value == math.inf else number(value, name, least=0)


def duration(value: Any, name: str) -> float:
    """A time in seconds, which is not negative."""
    return number(seconds(value, name), name, least=0)


def count(value: Any, name: str, *, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more: {value!r}")
    return int(value)


def flag(value: Any, name: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false: {value!r}")
    return bool(value)


def numbered(stem: str, how_many: int, first: int = 1) -> tuple[str, ...]:
    """The port names u1, u2, ..."""
    return tuple(f"{stem}{k}" for k in range(first, first + how_many))
