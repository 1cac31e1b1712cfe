"""The nonlinear model over each sample of a horizon, with its sensitivities.

The run's own solver integrates each sample, so stiffness and events are handled as in a plant. The
sensitivities solve the variational equation by exponentials of the Jacobians at two Gauss points,
which is of fourth order (Blanes and Moan, Applied Numerical Mathematics 56 (2006) 1519-1537), and
exact at rest.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cosim.control.model_based.mpc_plan import Sampled
from cosim.fmi.bound_calls import Array
from cosim.fmi.dynamics import Dynamics

_TILT = math.sqrt(3) / 6
_FINE_PIECES = 4
_SHARES = {
    pieces: np.append((np.arange(pieces)[:, None] + [0.5 - _TILT, 0.5 + _TILT]).ravel() / pieces, 1)
    for pieces in (1, _FINE_PIECES)
}
# By how much a state's own rate may change between the Gauss points.
_GENTLE = 0.15
_BEND_STEP = 2e-4
_TAYLOR_TERMS, _TAYLOR_NORM = 7, 0.25


class Shot(NamedTuple):
    """A row for each sample. z is its start state and its inputs."""

    z: Array
    values: Array
    """The state and the outputs at its end."""
    slopes: Array
    """Those by z."""
    sensors: Array
    """The outputs by the end state and the inputs."""
    gaps: Array
    """From the start of the next sample to its end."""
    pieces: int


class Shooting:
    """For one sample of the controller."""

    def __init__(self, dynamics: Dynamics, dt: float, points: Array, m: int, bias: Array) -> None:
        """`points` has the known inputs of each sample, and `bias` is added to each end state."""
        self._dynamics, self._dt, self._points, self._bias = dynamics, dt, points, bias
        self.n, self.width = dynamics.n, dynamics.n + m
        self.lower, self.upper = dynamics.lower[: self.width], dynamics.upper[: self.width]
        self.sizes: Array = np.maximum(abs(points[0]), dynamics.typical)[: self.width]

    def shoot(self, z: Array, pieces: int | None = None) -> Shot:
        """Raises `SimulationError` where the model cannot follow."""
        n, count = self.n, pieces or 1
        self._points[:, : self.width] = z
        values, jacobians = self._dynamics.course(
            self._points, self._dt, _SHARES[count], self.width, self._bias
        )
        rates = jacobians[:, :-1, :n] * (self._dt / count)
        early, late = rates[:, 0::2], rates[:, 1::2]
        mean, tilt = (early + late) / 4, (late - early) * _TILT
        own, change = (abs(each.diagonal(axis1=2, axis2=3)) for each in (mean, tilt))
        if (rough := change > _GENTLE * _TILT * (1 + 2 * own)).any():
            if pieces is None:
                return self.shoot(z, _FINE_PIECES)
            # There the fourth-order weights, of which one is negative, could make a fast mode grow.
            tilt[rough.any(axis=2)] *= 0.25 / _TILT
        exponents = np.zeros((count, 2, len(z), self.width, self.width))
        exponents[:, 0, :, :n] = (mean - tilt).swapaxes(0, 1)
        exponents[:, 1, :, :n] = (mean + tilt).swapaxes(0, 1)
        factors = _exponentials(exponents, self.sizes).reshape(-1, *exponents.shape[2:])
        carry = factors[0]
        for factor in factors[1:]:
            carry = factor @ carry
        sensors = jacobians[:, -1, n:]
        slopes = np.concatenate([carry[:, :n], sensors @ carry], axis=1)
        return Shot(z, values, slopes, sensors, values[:-1, :n] - z[1:, :n], count)

    def curvature(self, shot: Shot, weights: Array, upper: Array) -> Array:
        """For each sample, the Hessian by z of its values times `weights`.

        The samples are independent, so one shot gives a column of all their Hessians.
        """
        bends = np.empty((len(shot.z), self.width, self.width))
        for i in range(self.width):
            z, step = shot.z.copy(), _BEND_STEP * self.sizes[i]
            steps = np.where(z[:, i] + step <= upper[i], step, -step)
            z[:, i] += steps
            change = self.shoot(z, shot.pieces).slopes - shot.slopes
            bends[:, i] = (weights[:, None] @ change)[:, 0] / steps[:, None]
        hessians: Array = (bends + bends.swapaxes(1, 2)) / 2
        return hessians

    def linear(self, shot: Shot, k: int) -> Sampled:
        """The model about sample k."""
        n = self.n
        return Sampled(shot.slopes[k, :n, :n], shot.slopes[k, :n, n:], shot.sensors[k], self.sizes)


def _exponentials(matrices: Array, sizes: Array) -> Array:
    """Of a whole stack at once, for which SciPy's loop is ten times slower."""
    norm = ((abs(matrices) @ sizes) / sizes).max()
    halvings = max(math.ceil(math.log2(norm / _TAYLOR_NORM + 1e-300)), 0)
    small, same = matrices * 0.5**halvings, np.eye(len(sizes))
    rest = small / _TAYLOR_TERMS
    for k in range(_TAYLOR_TERMS - 1, 0, -1):
        rest = (small + small @ rest) / k
    # Squaring exp - I, and not exp, keeps the slow modes of a stiff model exact.
    for _ in range(halvings):
        rest = 2 * rest + rest @ rest
    exponentials: Array = rest + same
    return exponentials
