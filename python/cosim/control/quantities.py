"""Arguments that may be texts with units. Such a text is NaN until there is a `setup`."""

from __future__ import annotations

import math
import numbers
from typing import Any

from cosim.control.arguments import number
from cosim.errors import InputError
from cosim.master.block import Setup
from cosim.units import Unit, seconds, to_number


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
            value = to_number(value, unit and Unit(f"({unit.name})/s"), difference=True)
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
