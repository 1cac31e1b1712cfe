"""Checks of the arguments that blocks share."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

from cosim.errors import InputError, unknown_name
from cosim.master.block import Setup
from cosim.units import Amount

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
