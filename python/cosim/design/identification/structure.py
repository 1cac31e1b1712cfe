"""The kinds of model, and their parameters."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cosim.spool import Floats

Kind = Literal["fopdt", "sopdt", "integrator"]
Shape = Sequence[float] | Floats
"""The values of a structure's `parameters`."""
TWO_LAGS = ("slow_time_constant", "fast_time_constant")
"""What the natural frequency and a damping of 1 or more are shown as."""
UNITS = {"natural_frequency": "rad/s", "damping": "1"} | dict.fromkeys(
    ("time_constant", "lead", "delay", *TWO_LAGS), "s"
)
_LAGS = {"fopdt": ("time_constant",), "sopdt": ("natural_frequency", "damping"), "integrator": ()}


@dataclass(frozen=True)
class Structure:
    """exp(-delay s) (lead s + 1) / the lags of its kind"""

    kind: Kind
    has_zero: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        """All but the gain. The delay is always the last, and a lead comes before it."""
        return (*_LAGS[self.kind], *["lead"] * self.has_zero, "delay")

    @property
    def lag_count(self) -> int:
        return len(_LAGS[self.kind])

    @property
    def has_feedthrough(self) -> bool:
        """A step of the input makes the output jump."""
        return self.has_zero and self.kind != "sopdt"

    def lead(self, shape: Shape) -> float:
        return shape[-2] if self.has_zero else 0.0

    def pace(self, shape: Shape) -> float:
        """A time in which the response changes markedly."""
        if self.kind == "integrator":
            return shape[-1]
        return shape[0] if self.kind == "fopdt" else 1 / shape[0]

    def fractions(self, shape: Shape) -> list[tuple[complex, complex]]:
        """(weight, pole) such that the lags are the real part of the sum of weight / (s + pole)."""
        if self.kind == "integrator":
            return [(1.0, 0.0)]
        if self.kind == "fopdt":
            return [(1 / shape[0], 1 / shape[0])]
        frequency, damping = shape[:2]
        # A double pole has no partial fractions, but two that are very close do.
        root = cmath.sqrt(damping**2 - 1 if abs(damping - 1) > 1e-10 else 2e-10)
        if root.imag:
            return [(frequency / root, frequency * (damping - root))]
        weight, ratio = frequency / (2 * root.real), damping + root.real
        return [(weight, frequency / ratio), (-weight, frequency * ratio)]


def two_lags(frequency: float | None, damping: float | None) -> dict[str, float]:
    """The time constants of a second order that does not oscillate."""
    if frequency is None or damping is None or damping < 1:
        return {}
    ratio = math.exp(math.acosh(damping))
    return dict(zip(TWO_LAGS, (ratio / frequency, 1 / (ratio * frequency)), strict=True))
