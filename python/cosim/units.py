"""Units as Modelica, FMI and people write them, and conversions between them."""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import json
import math
import numbers
import os
import re
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.files import cached_folder

Amount = float | str
"""A number in the unit of whatever it meets, or a text such as "85 degC"."""

BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_PINT_BASE_UNITS = ("gram", "meter", "second", "ampere", "kelvin", "mole", "candela", "radian")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_SYMBOL = r"(?:[^\W\d]|[°%])+(?:2O)?"
# One symbol with its power, as in m3, s-1 or m^3. Anything but these, operators and
# brackets is refused before pint sees it, because pint evaluates arithmetic.
_FACTOR = re.compile(rf"({_SYMBOL})(?:\^|\*\*)?([-+]?\d{{1,2}}(?!\d))?")
_OPERATORS = re.compile(r"(?:(?<![\d.])1(?=\s*/)|[\s./*·()])*")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


@dataclass(frozen=True)
class Scale:
    """value in SI = factor * value + offset, with the exponents of `BASE_UNITS`."""

    exponents: tuple[float, ...]
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Unit:
    """The unit of one variable."""

    name: str
    relative: bool = False
    """The variable is a difference, so offsets do not apply to it."""
    display: str | None = None
    definition: Scale | None = None
    """What the FMU says that `name` means."""


SECOND = Unit("s")


def conversion(source: Unit, target: Unit) -> tuple[float, float]:
    """The factor and the offset that take a value from `source` to `target`."""
    if source.name == target.name:
        return 1.0, 0.0
    old, new = _scale(source), _scale(target)
    # An angle may meet a pure number, but Hz and rad/s differ by a 2 pi that no table shows.
    angle_only = not any(old.exponents[:-1])
    if old.exponents[:-1] != new.exponents[:-1] or (
        old.exponents != new.exponents and not angle_only
    ):
        raise InputError(f"cannot convert {source.name} to {target.name}: the dimensions differ")
    shift = 0.0 if source.relative or target.relative else old.offset - new.offset
    return _tidy(old.factor / new.factor), _tidy(shift / new.factor)


def to_number(value: Any, unit: Unit | None, *, difference: bool = False) -> float:
    """A number, or a text with a unit, as a number in `unit`."""
    if isinstance(value, float | int | numbers.Real):
        return to_float(value)
    match = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        raise InputError(f'{value!r} is neither a number nor a quantity such as "2.5 bar"')
    number, name = float(match[1]), match[2]
    if not name:
        return number
    if re.match(r",\d", name):
        raise InputError(f"{value!r} has a comma: write the number with a decimal point only")
    if unit is None:
        raise InputError(
            f"cannot convert {value!r}: what it sets has no known unit. Give a bare number."
        )
    factor, offset = conversion(Unit(name, relative=difference), unit)
    if offset:  # the sum may cancel, as for 32 degF in degC, and leave only dust
        return _tidy(round(number * factor + offset, 12 - math.floor(math.log10(abs(offset)) + 1)))
    return number if factor == 1 else _tidy(number * factor)


def to_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        raise InputError("the number is too large for a float") from None


def seconds(value: Any, what: str, *, positive: bool = False) -> float:
    """A finite time in seconds; `what` names it in errors."""
    try:
        time = to_number(value, SECOND)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if isinstance(value, bool) or not math.isfinite(time) or (positive and time <= 0):
        raise InputError(f"{what} must be a {'positive' if positive else 'finite'} time: {value!r}")
    return time


def _tidy(number: float) -> float:
    """Drop the rounding dust of a conversion, so that "6 cm" is exactly 0.06."""
    return float(f"{number:.15g}")


def _scale(unit: Unit) -> Scale:
    # The name comes first: exporters often leave the factor or offset out of a definition.
    named, defined = _parse(unit.name), unit.definition
    if named and (defined is None or named.exponents[:-1] == defined.exponents[:-1]):
        return named
    if defined and (any(defined.exponents) or defined.factor != 1):
        return defined
    if named is None:
        raise InputError(f"unknown unit {unit.name!r}")
    return named


@functools.cache
def _parse(name: str) -> Scale | None:
    """Loading pint takes half a second, so what it says of a unit is kept in the cache."""
    key = hashlib.sha256(_definitions_stamp() + name.encode(errors="replace")).hexdigest()[:24]

    def write(folder: Path) -> None:
        scale = _ask_pint(name)
        (folder / "scale.json").write_text(json.dumps(scale and astuple(scale)), encoding="ascii")

    try:
        stored = json.loads((cached_folder("units", key, write) / "scale.json").read_bytes())
    except (InputError, OSError, ValueError):
        return _ask_pint(name)
    return None if stored is None else Scale(tuple(stored[0]), *stored[1:])


@functools.cache
def _definitions_stamp() -> bytes:
    pint = importlib.util.find_spec("pint")
    stats = [os.stat(file) for file in (__file__, pint and pint.origin) if file]
    return repr([(stat.st_size, stat.st_mtime_ns) for stat in stats]).encode()


def _ask_pint(name: str) -> Scale | None:
    text = name.strip().translate(_SUPERSCRIPTS)
    if text in ("1", "-"):
        return Scale((0,) * len(BASE_UNITS))
    if (
        len(text) > 100
        or "**" in (rest := _FACTOR.sub(" ", text))
        or not _OPERATORS.fullmatch(rest)
    ):
        return None
    text = _FACTOR.sub(lambda m: f"{m[1]}**({m[2]})" if m[2] else m[1], text).replace(".", "*")
    registry = _registry()
    try:
        unit = registry.parse_units(text)
        zero = registry.Quantity(0.0, unit)
        slope = (registry.Quantity(1.0, unit) - zero).to_root_units()
        offset, one, two = (
            float(registry.Quantity(x, unit).to_root_units().magnitude) for x in (0.0, 1.0, 2.0)
        )
    except Exception:  # pint's parser raises many kinds
        return None
    powers = dict(slope.unit_items())
    exponents = tuple(powers.pop(base, 0) for base in _PINT_BASE_UNITS)
    if powers or not math.isclose(two - one, one - offset, rel_tol=1e-6):  # as dB, not a line
        return None
    gram = 1e-3 ** exponents[0]
    return Scale(exponents, float(slope.magnitude) * gram, offset * gram)


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for alias in ("@alias ohm = Ohm", "@alias turn = rev", "@alias bar = bara"):
        registry.define(alias)
    # pint reads Nm as a yarn count.
    registry.define("Nm = newton * meter")
    return registry
