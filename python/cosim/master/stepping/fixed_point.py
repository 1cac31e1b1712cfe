"""Solves x = g(x), for algebraic loops and for the iterative master."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cosim.errors import FatalError, SimulationError

Vector = NDArray[np.float64]

_MAX_ITERATIONS = 60
_MAX_HALVINGS = 12
# An FMU's own iterations leave noise. A residual that stalls within this many tolerances is noise.
_NOISE = 100


def _attempt(g: Callable[[Vector], Vector], x: Vector) -> Vector | None:
    """None if `x` is outside the model's domain."""
    try:
        return g(x)
    except FatalError:
        raise
    except SimulationError:
        return None


class FixedPoint:
    """Broyden's method from plain substitution, and damped Newton when that stalls.

    The Jacobian is kept between calls, so a linear loop costs two evaluations per instant.
    """

    def __init__(self, nominals: Vector, tolerance: float) -> None:
        self._floor = 1e-3 * nominals
        self._tolerance = tolerance
        self._inverse = -np.eye(len(nominals))
        self._methods = [self._newton, self._substitute]

    def solve(self, g: Callable[[Vector], Vector], x: Vector) -> bool:
        """Whether it converged. If so, the last call of `g` was at the solution."""
        for method in self._methods:
            if method(g, x):
                self._methods.sort(key=lambda other: other != method)
                return True
        return False

    def _scale(self, x: Vector, residual: Vector) -> Vector:
        return np.maximum(np.maximum(abs(x), abs(x + residual)), self._floor)

    def _substitute(self, g: Callable[[Vector], Vector], x: Vector) -> bool:
        """Solves a chain that only looks like a loop, where the residual may grow on the way."""
        for _ in range(len(x) + 2):
            if (new := _attempt(g, x)) is None:
                break
            if np.max(abs(new - x) / self._scale(x, new - x)) <= self._tolerance:
                return True
            x = new
        return False

    def _newton(self, g: Callable[[Vector], Vector], x: Vector) -> bool:
        residual = g(x) - x
        for _ in range(_MAX_ITERATIONS):
            scale = self._scale(x, residual)
            size = float(np.max(abs(residual) / scale))
            if size <= self._tolerance:
                return True
            moved = self._try(g, x, residual, scale, 1.0, 0.7 * size)
            if moved is None:
                self._differentiate(g, x, residual, scale)
                shares = (0.5**halvings for halvings in range(_MAX_HALVINGS))
                attempts = (
                    self._try(g, x, residual, scale, s, (1 - s / 10) * size) for s in shares
                )
                moved = next((attempt for attempt in attempts if attempt is not None), None)
            if moved is None:
                g(x)
                return size <= _NOISE * self._tolerance
            step, change = moved[0] - x, moved[1] - residual
            weighted = change / scale**2
            self._inverse += np.outer(step - self._inverse @ change, weighted / (weighted @ change))
            x, residual = moved
        return False

    def _try(
        self,
        g: Callable[[Vector], Vector],
        x: Vector,
        residual: Vector,
        scale: Vector,
        share: float,
        limit: float,
    ) -> tuple[Vector, Vector] | None:
        trial = x - share * (self._inverse @ residual)
        if (new := _attempt(g, trial)) is None:
            return None
        new = new - trial
        return (trial, new) if np.max(abs(new) / scale) <= limit else None

    def _differentiate(
        self, g: Callable[[Vector], Vector], x: Vector, residual: Vector, scale: Vector
    ) -> None:
        jacobian = np.empty((len(x), len(x)))
        for column in range(len(x)):
            nudged = x.copy()
            nudged[column] += 0.1 * np.sqrt(self._tolerance) * scale[column]
            change = g(nudged) - nudged - residual
            jacobian[:, column] = change / scale * scale[column] / (nudged[column] - x[column])
        self._inverse = np.linalg.pinv(jacobian, 1e-9) * scale[:, None] / scale[None, :]
