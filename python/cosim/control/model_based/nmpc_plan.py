"""The optimisation of `NonlinearMPC`: sequential quadratic programming on multiple shooting.

Each sample of the horizon starts from a state of its own, and the gaps between the samples close
as the plan converges. A step eliminates the states, and leaves a QP in the inputs. Its Hessian is
Gauss-Newton's, plus the model's curvature where that matters: for a price, or near a peak.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cosim.control.model_based.nmpc_step import Condensing, Cost, Step
from cosim.control.model_based.shooting import Shooting, Shot
from cosim.errors import FatalError, SimulationError
from cosim.fmi.bound_calls import Array

# Shares of the variables' sizes: a last step, and gaps that count as closed, as usable and as wild.
_LAST_STEP, _CLOSED, _USABLE, _WILD = 2e-4, 1e-5, 1e-2, 0.1
_SOLVER_NOISE = 3e-8
_LENGTHS = 0.3 ** np.arange(8)
# How far the gain of a step may be from the predicted one before the curvature is measured.
_MISJUDGED = 0.4


class Curvature(NamedTuple):
    hessians: Array
    """For each sample, of its values times the weights."""
    weights: Array


class Outcome(NamedTuple):
    z: Array
    values: Array
    """As in a `Shot`."""
    shot: Shot
    """The last that was taken."""
    curvature: Curvature | None
    converged: bool


class Search:
    """That of one sample of the controller."""

    def __init__(self, condensing: Condensing, shooting: Shooting, cost: Cost) -> None:
        self._condensing, self._shooting, self._cost = condensing, shooting, cost
        self._n = n = shooting.n
        self._scales = np.concatenate([shooting.sizes[:n], condensing.spans])
        self._bounds = (
            np.concatenate([shooting.lower[:n], condensing.limits[0]]),
            np.concatenate([shooting.upper[:n], condensing.limits[1]]),
        )
        self._error = SimulationError("no step improves the plan")

    def run(self, shot: Shot, curvature: Curvature | None, iterations: int) -> Outcome:
        """Improves on `shot`. Raises `SimulationError` if there is no plan to follow."""
        if curvature and not self._still_fits(curvature, shot):
            curvature = None
        bend, measured_at = self._cost.is_priced and not curvature, -1
        limit_prices: Array | float = 0.0
        for iteration in range(iterations):
            if bend:
                curvature, measured_at = self._measure(shot, limit_prices), iteration
            hessians = curvature.hessians if curvature else None
            step = self._condensing.step(shot, self._cost, hessians)
            trial, misjudged, limit_prices = shot, False, step.limit_prices
            if (abs(step.z) > _LAST_STEP * self._scales).any():
                trial, misjudged = self._along(shot, step, hessians)
            if trial is shot and not misjudged:
                z = np.clip(shot.z + step.z, *self._bounds)
                return Outcome(z, shot.values + step.values, shot, curvature, True)
            if trial is shot and measured_at == iteration:  # as at a kink of the model
                if (abs(shot.gaps) > _USABLE * self._scales[: self._n]).any():
                    raise self._error
                return Outcome(shot.z, shot.values, shot, None, True)
            bend, shot = misjudged and measured_at != iteration, trial
        return Outcome(shot.z, shot.values, shot, curvature, False)

    def _weights(self, shot: Shot, slopes: Array, pushes: Array | None = None) -> Array:
        """What each of the values costs in all, from its own `slopes`: an end state also acts on
        all later samples. `pushes` are further slopes by z."""
        n, weights = self._n, slopes.copy()
        if pushes is not None:
            weights[:-1, :n] += pushes[1:, :n]
        by_state = shot.slopes[:, :, :n]
        for k in range(len(weights) - 1, 0, -1):
            weights[k - 1, :n] += weights[k] @ by_state[k]
        return weights

    def _still_fits(self, curvature: Curvature, shot: Shot) -> bool:
        weights = self._weights(shot, self._cost.slopes(shot.z, shot.values))
        sizes = abs(shot.values).max(axis=0)
        change, before = (
            abs(x * sizes).sum() for x in (weights - curvature.weights, curvature.weights)
        )
        return bool(change < 0.3 * before)

    def _measure(self, shot: Shot, limit_prices: Array | float) -> Curvature | None:
        own = self._cost.slopes(shot.z, shot.values)
        weights = self._weights(shot, own + limit_prices)
        try:
            hessians = self._shooting.curvature(shot, weights, self._bounds[1])
        except FatalError:
            raise
        except SimulationError:
            return None
        return Curvature(hessians, self._weights(shot, own))

    def _along(self, shot: Shot, step: Step, hessians: Array | None) -> tuple[Shot, bool]:
        """The shot that a line search reaches, and whether the QP has misjudged the step.

        A trial must come nearer to feasibility, or lower the Lagrangian. `shot` comes back if none
        does, and also, not as misjudged, if the gain would drown in the solver's error.
        """
        cost, n = self._cost, self._n
        z, values = shot.z + step.z, shot.values + step.values
        pushes = None if hessians is None else (hessians @ step.z[:, :, None])[:, :, 0]
        weights = self._weights(shot, cost.slopes(z, values) + step.limit_prices, pushes)
        allowed = cost.violations(values)
        sizes = np.maximum(abs(shot.values), abs(values)).max(axis=0) + 1e-300
        sizes[:n] = np.maximum(sizes[:n], self._scales[:n])

        def judge(trial: Shot) -> tuple[float, float]:
            gaps, beyond = trial.gaps, cost.violations(trial.values) - allowed
            priced = np.vdot(weights[:-1, :n], gaps) + np.vdot(step.limit_prices, trial.values)
            widest = max(
                abs(gaps / sizes[:n]).max(initial=0), (beyond / sizes[cost.watched]).max(initial=0)
            )
            return cost.value(trial.z, trial.values) + priced, widest

        merit, infeasibility = judge(shot)
        gain = merit - cost.value(z, values) - np.vdot(step.limit_prices, values)
        gain -= 0 if pushes is None else np.vdot(pushes, step.z) / 2
        noise = _SOLVER_NOISE * np.vdot(abs(weights), abs(shot.values))
        if infeasibility <= _CLOSED and abs(gain) <= noise:
            return shot, False
        for length in _LENGTHS:
            if trial := self._try(np.clip(shot.z + length * step.z, *self._bounds)):
                reached, left = judge(trial)
                closes = infeasibility > _CLOSED and left <= (1 - length / 2) * infeasibility
                lowers = merit - reached >= 0.05 * length * gain > 0
                if closes or (lowers and left <= max(infeasibility, _WILD)):
                    off = abs(merit - reached - gain) > _MISJUDGED * abs(gain) + noise
                    return trial, bool(length < 1 or off) and left < _USABLE
        return shot, True

    def _try(self, z: Array) -> Shot | None:
        try:
            return self._shooting.shoot(z)
        except FatalError:
            raise
        except SimulationError as error:
            self._error = error
            return None
