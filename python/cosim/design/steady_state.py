"""Newton's method for a steady state, stable or not."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.design.linear.sparse import Jacobians, pseudo_inverse
from cosim.errors import SimulationError
from cosim.fmi.bound_calls import Array
from cosim.fmi.dynamics import Dynamics

_MAX_ITERATIONS = 100
_MAX_HALVINGS = 25
_QUICK_ITERATIONS = 4
_STEP_TOLERANCE = 1e-10
_RESIDUAL_TOLERANCE = 1e-9
_RANK_TOLERANCE = 1e-12
_SHARE_TO_BOUND = 0.9


class NoSteadyState(SimulationError):
    """`row` is the equation that is furthest from holding. That of a delay is negative."""

    row = 0


class SteadyState:
    """Makes the derivatives zero and the first outputs equal to their targets.

    The states move unless they are `pinned`, which also drops their equations, and so do the
    entries of the point that `free` lists. Where the equations leave a choice, as for the level
    of a tank without an outlet, the guess is kept. The result of each delay moves until it equals
    the argument.
    """

    def __init__(self, dynamics: Dynamics, free: Sequence[int], pinned: Sequence[int] = ()) -> None:
        self._dynamics = dynamics
        self._states = sorted(set(range(dynamics.n)).difference(pinned))
        # Counted from the end, where both a point and its values have them.
        self._delays = np.arange(-len(dynamics.selection.delays), 0)
        results = len(dynamics.knowns) + self._delays
        self._moving = np.array([*self._states, *free, *results], np.intp)
        self._inverse: Any = None
        self._jacobians = Jacobians(dynamics)

    def follow(self, guess: Array, targets: Array) -> Array:
        """Like `solve`, and much quicker when `guess` is near the last solution."""
        if self._inverse is not None:
            point, goal = guess.copy(), self._goal(targets)
            with contextlib.suppress(SimulationError):
                for _ in range(_QUICK_ITERATIONS):
                    residual = self._residual(point, self._dynamics.evaluate(point), goal)
                    if (abs(residual) <= self._allowed).all():
                        return point
                    point[self._moving] -= self._sizes * (self._inverse @ (residual / self._terms))
        return self.solve(guess, targets)

    def _goal(self, targets: Array) -> Array:
        n = self._dynamics.n
        self._rows = np.array([*self._states, *range(n, n + len(targets)), *self._delays], np.intp)
        return np.concatenate([np.zeros(len(self._states)), targets, 0 * self._delays])

    def _residual(self, point: Array, values: Array, goal: Array) -> Array:
        residual: Array = values[self._rows] - goal
        residual[self._delays] -= point[self._delays]
        return residual

    def solve(self, guess: Array, targets: Array) -> Array:
        dynamics, moving, goal = self._dynamics, self._moving, self._goal(targets)
        point = guess.copy()
        for _ in range(_MAX_ITERATIONS):
            sizes = dynamics.sizes(point)
            residual, terms, inverse = self._linearize(point, sizes, goal)
            step = -(inverse @ (residual / terms))
            if abs(step).max(initial=0) < _STEP_TOLERANCE:
                break
            better = self._search(
                point, step * sizes[moving], (inverse, terms), goal, float(step @ step)
            )
            if better is None:
                break
            point = better
        self._allowed = _RESIDUAL_TOLERANCE * terms
        if (abs(residual) > self._allowed).any():
            error = NoSteadyState("no steady state was found")
            error.row = int(self._rows[np.argmax(abs(residual) / terms)])
            raise error
        self._inverse, self._terms, self._sizes = inverse, terms, sizes[moving]
        if abs(step).max(initial=0) < _STEP_TOLERANCE:
            point = self._moved(point, step * sizes[moving])
        return point

    def _linearize(self, point: Array, sizes: Array, goal: Array) -> tuple[Array, Array, Any]:
        """The residual, the sizes of the equations' terms, and the inverse in those and in `sizes`.

        So each equation is judged against its own terms, whatever its unit.
        """
        is_large = self._dynamics.is_large
        values, jacobian = (self._jacobians.at if is_large else self._dynamics.linearize)(point)
        residual = self._residual(point, values, goal)
        for each in self._delays:
            jacobian[each, each] -= 1
        scaled = jacobian[self._rows] * sizes
        terms = np.maximum(abs(scaled).sum(axis=1), abs(residual))
        terms[terms == 0] = 1
        scaled = scaled / terms[:, None]
        if is_large:
            return residual, terms, pseudo_inverse(scaled.tocsc()[:, self._moving])
        return residual, terms, np.linalg.pinv(scaled[:, self._moving], _RANK_TOLERANCE)

    def _search(
        self, point: Array, step: Array, newton: tuple[Any, Array], goal: Array, length: float
    ) -> Array | None:
        """A share of `step` after which the next Newton step is shorter."""
        inverse, terms = newton
        for halvings in range(_MAX_HALVINGS):
            share = 0.5**halvings
            trial = self._moved(point, share * step)
            with contextlib.suppress(SimulationError), np.errstate(over="ignore"):
                rest = inverse @ (
                    self._residual(trial, self._dynamics.evaluate(trial), goal) / terms
                )
                if rest @ rest < (1 - 1e-3 * share) * length:
                    return trial
        return None

    def _moved(self, point: Array, step: Array) -> Array:
        """It stops short of the variables' bounds, where models are often singular."""
        dynamics, trial = self._dynamics, point.copy()
        trial[self._moving] += step
        inside = np.clip(trial, dynamics.lower, dynamics.upper)
        near = abs(inside - point) <= _STEP_TOLERANCE * 1e-3 * dynamics.typical
        short = np.where(near, inside, point + _SHARE_TO_BOUND * (inside - point))
        trial[self._moving] = np.where(inside == trial, trial, short)[self._moving]
        return trial
