"""Linear systems as blocks run them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cosim.design.linear.matrices import Matrices, discretize
from cosim.errors import InputError


def zero_order_hold(system: Matrices, dt: float) -> Matrices:
    """Exact for inputs that are held between samples."""
    return Matrices(*discretize(system.a, system.b, dt), system.c, system.d)


def tustin(system: Matrices, dt: float) -> Matrices:
    """The trapezoidal rule, which adds no lag to a smooth input."""
    a, b, c, d = system
    identity = np.eye(len(a))
    try:
        half = np.linalg.inv(identity - a * dt / 2)
    except np.linalg.LinAlgError:
        raise InputError(f"a pole at 2/period, {2 / dt:g} 1/s, needs a shorter period") from None
    return Matrices(2 * half - identity, half @ b * dt, c @ half, d + c @ half @ b * dt / 2)


class Recursion:
    """Runs a discrete system, with one matrix product per sample.

    The inputs marked `late` bring the value of the previous sample, so their d is left out.
    `state` is x before their effect is added.
    """

    def __init__(self, system: Matrices, late: Sequence[bool] | bool = False) -> None:
        a, b, c, d = system
        self._matrix = np.block([[a, np.where(late, a @ b, b)], [c, np.where(late, c @ b, d)]])
        self._order = len(a)
        self.state: list[float] = [0.0] * len(a)

    def advance(self, *inputs: float) -> list[float]:
        values: list[float] = self._matrix.dot([*self.state, *inputs]).tolist()
        self.state = values[: self._order]
        return values[self._order :]
