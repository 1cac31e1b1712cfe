"""All that the name of a unit may mean, in SI. The other side of a conversion picks one."""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import json
import math
import os
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from cosim.errors import InputError
from cosim.files import cached_folder

BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_PINT_BASE_UNITS = ("gram", "meter", "second", "ampere", "kelvin", "mole", "candela", "radian")
ATMOSPHERE = 101325.0


@dataclass(frozen=True)
class Scale:
    """value in SI = factor * value + offset, with the exponents of `BASE_UNITS`."""

    exponents: tuple[float, ...]
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Reading:
    scale: Scale
    shown: str = ""
    doubt: int = 0
    """Of the readings whose dimension fits, those with the least doubt count."""
    datum: str = ""
    """gauge, absolute or difference, if the name says so."""
    gas_basis: str = ""
    """The state at which a volume of gas is counted."""
    share_basis: str = ""
    """Whether a share is by mass, volume or moles."""


def is_unit(name: str) -> bool:
    return bool(readings(name))


@functools.cache
def readings(name: str) -> tuple[Reading, ...]:
    """Loading pint takes half a second, so what it says of a unit is kept in the cache."""
    key = hashlib.sha256(_definitions_stamp() + name.encode(errors="replace")).hexdigest()[:24]

    def write(folder: Path) -> None:
        text = json.dumps([*map(astuple, _read(name))])
        (folder / "readings.json").write_text(text, encoding="ascii")

    try:
        stored = json.loads((cached_folder("units", key, write) / "readings.json").read_bytes())
    except (InputError, OSError, ValueError):
        return _read(name)
    return tuple(Reading(Scale(tuple(scale[0]), *scale[1:]), *rest) for scale, *rest in stored)


@functools.cache
def _definitions_stamp() -> bytes:
    pint = importlib.util.find_spec("pint")
    files = [*sorted(Path(__file__).parent.glob("*.py")), pint and pint.origin]
    stats = [os.stat(file) for file in files if file]
    return repr([(stat.st_size, stat.st_mtime_ns) for stat in stats]).encode()


def _read(name: str) -> tuple[Reading, ...]:
    from cosim.units.spellings import spellings

    if name.strip() in ("1", "-"):
        return (Reading(Scale((0,) * len(BASE_UNITS)), "1"),)
    found = []
    for shown, expression, doubt, datum in spellings(name):
        if reading := _ask_pint(expression):
            scale = replace(reading.scale, offset=ATMOSPHERE) if datum == "gauge" else reading.scale
            datum = "difference" if expression.startswith("(delta_") else datum
            found.append(replace(reading, scale=scale, shown=shown, doubt=doubt, datum=datum))
    return tuple(found)


def _ask_pint(expression: str) -> Reading | None:
    from cosim.units.symbols import GAS_BASES, SHARE_BASES, registry

    quantity = registry().Quantity
    try:
        unit = registry().parse_units(expression)
        slope = (quantity(1.0, unit) - quantity(0.0, unit)).to_root_units()
        offset, one, two = (
            float(quantity(x, unit).to_root_units().magnitude) for x in (0.0, 1.0, 2.0)
        )
    except Exception:  # pint's parser raises many kinds
        return None
    powers = dict(slope.unit_items())
    exponents = tuple(powers.pop(base, 0) for base in _PINT_BASE_UNITS)
    gas, share = (
        " ".join(f"{basis}^{powers.pop(basis):g}" for basis in bases if basis in powers)
        for bases in (GAS_BASES, SHARE_BASES)
    )
    if powers or not math.isclose(two - one, one - offset, rel_tol=1e-6):  # as dB, not a line
        return None
    gram = 1e-3 ** exponents[0]
    scale = Scale(exponents, float(slope.magnitude) * gram, offset * gram)
    return Reading(scale, gas_basis=gas, share_basis=share)
