"""Modelica's unit strings in SI base units. `cosim.units` reads more, but takes long to load."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from cosim.units import BASE_UNITS, Scale

_PREFIXES = dict(
    zip("qryzafpnumcd", (-30, -27, -24, -21, -18, -15, -12, -9, -6, -3, -2, -1), strict=True)
)
_PREFIXES |= {"da": 1, "h": 2} | dict(zip("kMGTPEZYRQ", range(3, 31, 3), strict=True))
_DERIVED: dict[str, tuple[float, str]] = {
    "g": (1e-3, "kg"),
    "sr": (1, "rad2"),
    "Hz": (1, "s-1"),
    "N": (1, "kg.m/s2"),
    "Pa": (1, "N/m2"),
    "J": (1, "N.m"),
    "W": (1, "J/s"),
    "C": (1, "A.s"),
    "V": (1, "W/A"),
    "F": (1, "C/V"),
    "Ohm": (1, "V/A"),
    "S": (1, "A/V"),
    "Wb": (1, "V.s"),
    "T": (1, "Wb/m2"),
    "H": (1, "Wb/A"),
    "lm": (1, "cd.sr"),
    "lx": (1, "lm/m2"),
    "Bq": (1, "s-1"),
    "Gy": (1, "J/kg"),
    "Sv": (1, "J/kg"),
    "kat": (1, "mol/s"),
    "var": (1, "W"),
    "min": (60, "s"),
    "h": (3600, "s"),
    "d": (86400, "s"),
    "l": (1e-3, "m3"),
    "L": (1e-3, "m3"),
    "t": (1e3, "kg"),
    "bar": (1e5, "Pa"),
    "Wh": (3600, "J"),
    "eV": (1.602176634e-19, "J"),
    "deg": (math.pi / 180, "rad"),
    "rev": (2 * math.pi, "rad"),
    "rpm": (1, "rev/min"),
    "degC": (1, "K"),
    "degF": (5 / 9, "K"),
    "degRk": (5 / 9, "K"),
    "%": (0.01, "1"),
}
_OFFSETS = {"degC": 273.15, "degF": 459.67 * 5 / 9}
# These read as a prefix and a unit, and mean something else.
_MISLEADING = (
    "ft", "pt", "at", "ct", "qt", "yd", "ph", "pH", "Pd", "fl", "cal", "amin", "mt", "rh", "RH",
)  # fmt: skip
_FACTOR = re.compile(r"([A-Za-z%]+)([-+]?\d{1,2})?")


def scale(unit: str) -> Scale | None:
    """None if the text is not a unit in Modelica's syntax, or has a symbol that is not known."""
    exponents, factor = [0] * len(BASE_UNITS), 1.0
    try:
        for symbol, power in _factors(unit):
            part = _symbol(symbol)
            exponents = [a + power * int(b) for a, b in zip(exponents, part.exponents, strict=True)]
            factor *= part.factor**power
    except (ValueError, OverflowError):
        return None
    return Scale(tuple(exponents), float(f"{factor:.15g}"), _OFFSETS.get(unit, 0.0))


def _factors(unit: str) -> Iterator[tuple[str, int]]:
    above, slash, below = unit.partition("/")
    bracketed = below.startswith("(") and below.endswith(")")
    if "." in below and not bracketed:
        raise ValueError(unit)
    sides = [(above.removeprefix("(").removesuffix(")"), 1)] + [
        (below[1:-1] if bracketed else below, -1)
    ] * len(slash)
    for side, sign in sides:
        for text in side.split(".") if side != "1" else ():
            if not (match := _FACTOR.fullmatch(text)):
                raise ValueError(unit)
            yield match[1], sign * int(match[2] or 1)


def _symbol(symbol: str) -> Scale:
    for prefix, power in (("", 0), *_PREFIXES.items()) if symbol not in _MISLEADING else ():
        name = symbol[len(prefix) :] if symbol.startswith(prefix) else ""
        if name in BASE_UNITS:
            return Scale(tuple(int(name == base) for base in BASE_UNITS), 10.0**power)
        if name in _DERIVED and (base := scale(_DERIVED[name][1])):
            return Scale(base.exponents, 10.0**power * _DERIVED[name][0] * base.factor)
    raise ValueError(symbol)
