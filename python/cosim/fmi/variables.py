"""One scalar variable of an FMU, and the values that it accepts."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field
from typing import Any

from cosim.errors import InputError, unknown_name
from cosim.units import Unit, to_float, to_number

_REALS = ("Real", "Float64", "Float32")
_EXACT_INTEGERS = 2**53
_INTEGER_RANGES = {
    "Integer": (-(2**31), 2**31),
    "Enumeration": (-(2**31), 2**31),
    "Clock": (0, 2**31),
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1)) for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": (0, 2**bits) for bits in (8, 16, 32, 64)},
}


@dataclass(eq=False, slots=True)
class Variable:
    """An FMI 3 array appears as one variable per element, such as `a[1,2]`.

    The value of a clock is the number of its ticks so far.
    """

    name: str
    reference: int
    type: str
    causality: str
    variability: str
    initial: str | None
    start: Any = None
    unit: Unit | None = None
    description: str = ""
    min: float | None = None
    max: float | None = None
    nominal: float | None = None
    items: dict[str, int] = field(default_factory=dict)
    """The literals of an enumeration."""
    element: int = 0
    array_size: int | None = None
    negated: bool = False
    is_state: bool = False
    feedthrough: frozenset[str] | None = None
    """The inputs and tunable parameters that act on it at once, by all their names; None if any
    may."""
    aliases: tuple[Variable, ...] = field(default=(), repr=False)
    """All the variables of its value reference, if there are several. Those to set come first."""
    clocks: frozenset[int] = frozenset()
    """The value references of the clocks outside whose ticks it must not be touched."""

    @property
    def original(self) -> Variable:
        """The one that stands for all its aliases."""
        return self.aliases[0] if self.aliases else self

    @property
    def is_real(self) -> bool:
        return self.type in _REALS

    @property
    def is_text(self) -> bool:
        return self.type in ("String", "Binary")

    @property
    def fits_float(self) -> bool:
        """A float holds every value of this type exactly."""
        return not self.is_text and self.type not in ("Int64", "UInt64")

    @property
    def is_plain_double(self) -> bool:
        """The native kernel can carry it."""
        return self.type in ("Real", "Float64") and self.array_size is None and not self.negated

    @property
    def is_tunable(self) -> bool:
        return self.causality == "parameter" and self.variability == "tunable"

    def parse(self, value: Any) -> Any:
        """A value that a user gave, in this variable's type and unit, and within its bounds."""
        if isinstance(value, str) and not self.is_text:
            value = self._parse_text(value)
        value = self.coerce(value)
        if self.is_text:
            return value
        if math.isnan(value):
            raise InputError("nan is not a value")
        unit = f" {self.unit.name}" if self.unit else ""
        if self.min is not None and value < self.min:
            raise InputError(f"{value:g}{unit} is below the minimum, {self.min:g}{unit}")
        if self.max is not None and value > self.max:
            raise InputError(f"{value:g}{unit} is above the maximum, {self.max:g}{unit}")
        return value

    def _parse_text(self, text: str) -> Any:
        if self.items and not text.isdigit():
            if (literal := text.rpartition(".")[2]) not in self.items:
                raise unknown_name("literal", text, self.items)
            return self.items[literal]
        if self.type == "Boolean" and text.lower() in ("true", "false"):
            return text.lower() == "true"
        if not self.is_real and text.removeprefix("-").isdecimal():
            return int(text)
        return to_number(text, self.unit)

    def coerce(self, value: Any) -> Any:
        """`value` in this variable's type. Nothing is rounded or wrapped around."""
        if self.type == "String" and isinstance(value, str):
            return value
        if self.type == "Binary" and isinstance(value, bytes | str):
            try:
                return bytes.fromhex(value) if isinstance(value, str) else value
            except ValueError:
                raise InputError(f"{value!r} is not hexadecimal") from None
        if hasattr(value, "dtype") and value.ndim == 0:
            value = value.item()
        if not self.is_text and isinstance(value, float | int | numbers.Real):
            if self.is_real:
                return to_float(value)
            if self.type == "Boolean" and value in (0, 1):
                return bool(value)
            low, high = _INTEGER_RANGES.get(self.type, (0, 0))
            if isinstance(value, float) and high > _EXACT_INTEGERS < abs(value) <= high:
                # As a float, the largest value of a 64-bit type is rounded up past it.
                if value not in (low, high):
                    raise InputError(f"{value!r} may have been rounded: give it as an integer")
                return min(int(value), high - 1)
            if low <= value < high and value == math.floor(value):
                return math.floor(value)
        raise InputError(f"{value!r} is not a value of type {self.type}")
