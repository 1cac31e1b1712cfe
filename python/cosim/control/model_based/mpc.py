"""Model predictive control with constraints."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cosim.control.arguments import count, flag, number
from cosim.control.model_based.model_block import ModelController
from cosim.control.model_based.mpc_feedback import OutputFeedback, StateFeedback
from cosim.control.model_based.mpc_plan import Plan, Problem, Sampled, Tail
from cosim.control.model_based.per_variable import (
    PerVariable,
    Tuning,
    limit_pairs,
    rates,
    require_definite,
)
from cosim.design.linear.matrices import discretize
from cosim.errors import InputError
from cosim.fmi.bound_calls import Array
from cosim.fmi.fmu import FMU
from cosim.fmi.selection import Names
from cosim.units import Amount, seconds

_MAX_UNKNOWNS = 2000
# Over the horizon: where a model counts as unstable, and where rounding swamps its predictions.
_UNSTABLE_GROWTH = 1.01
_HOPELESS_GROWTH = 1e9


class MPC(ModelController):
    """Minimises the sum over the horizon of |y - r|^2 + |u - us|^2 + |change of u|^2, weighted.

    us is the input that holds the set points. Tracking is offset-free. Without `states` it needs
    only the controlled variables, and estimates the states itself. If the QP solver fails, it
    warns and applies the optimum without limits, clipped to the input and rate limits.

    Args:
        model: The controller's own FMU, with its own parameters.
        horizon: The number of samples that it predicts.
        control_horizon: The number of moves that it plans. The default is `horizon`.
        output_weights, input_weights, rate_weights: The weights of the three terms. Each input
            needs one of the last two.
        manipulated: The inputs to move. The default is all that are not `known`.
        controlled: The variables to control. The default is all outputs.
        known: Other inputs and parameters, whose measured or estimated values arrive on ports.
        states: All the states, each by its name or that of an equal output, to give them ports.
        limits: (lower, upper) of the manipulated variables.
        rate_limits: Their largest change per second.
        output_limits: Soft (lower, upper) limits. A table may name any variable of the model.
        softness: How readily those give way. Halving it makes a violation cost four times more.
        relinearize: Linearise at each sample, not once at the model's start.
        terminal_cost: Let an LQR law follow the planned moves, and count its cost for all time.
            Otherwise the last input is held. The default is true for an unstable model.
        estimator_time: About how long it takes to learn a disturbance. The default is a quarter
            of the horizon, within 2 to 10 samples. A longer time passes less noise.
        max_iterations: The limit of the QP solver.
        tuning_units: The units in which the weights are stated, if not the model's.
    """

    def __init__(
        self,
        model: FMU,
        horizon: int,
        control_horizon: int | None = None,
        *,
        output_weights: PerVariable = 1.0,
        input_weights: PerVariable = 0.0,
        rate_weights: PerVariable = 0.0,
        manipulated: Names | None = None,
        controlled: Names | None = None,
        known: Names = (),
        states: Names | None = None,
        limits: PerVariable = None,
        rate_limits: PerVariable = None,
        output_limits: PerVariable = None,
        softness: float = 1e-4,
        relinearize: bool = False,
        terminal_cost: bool | None = None,
        estimator_time: Amount | None = None,
        max_iterations: int = 10_000,
        tuning_units: Mapping[str, str] | None = None,
    ) -> None:
        by_name = isinstance(output_limits, Mapping)
        self._has_states = states is not None
        selection, inputs, aims = self._select(
            model, manipulated, controlled, known, states, limits,
            watched=list(output_limits) if by_name else (), state_feedback=self._has_states,
        )  # fmt: skip
        self.horizon = count(horizon, "horizon", least=1)
        moves = (
            self.horizon
            if control_horizon is None
            else count(control_horizon, "control_horizon", least=1)
        )
        if moves > self.horizon:
            raise InputError(f"control_horizon ({moves}) is longer than horizon ({horizon})")
        if moves * self._m > _MAX_UNKNOWNS:
            raise InputError(
                f"{moves} moves are too many to plan. Shorten control_horizon, or sample slower."
            )
        tuning = Tuning(selection, tuning_units)
        weights = (
            tuning.weights(output_weights, aims, "output_weights"),
            tuning.weights(input_weights, inputs, "input_weights"),
            tuning.weights(rate_weights, inputs, "rate_weights"),
        )
        require_definite(weights[1] + weights[2], "rate_weights or input_weights")
        if not weights[0].any():
            raise InputError("output_weights are all zero, so nothing would be controlled")
        self._problem = Problem(
            (self.horizon, moves),
            weights,
            limit_pairs(output_limits, selection.outputs, "output_limits"),
            number(softness, "softness", least=1e-5),
            count(max_iterations, "max_iterations", least=1),
        )
        self._rates = rates(rate_limits, inputs, "rate_limits")
        self.relinearize = flag(relinearize, "relinearize")
        self.terminal_cost = None if terminal_cost is None else flag(terminal_cost, "terminal_cost")
        self.estimator_time = None
        if estimator_time is not None:
            self.estimator_time = seconds(estimator_time, "estimator_time", positive=True)
        self._tail: Tail | None = None

    def _start(self, dt: float) -> None:
        self._linearize(dt, None)
        samples = min(max(self.horizon / 4, 2), 10)
        if self.estimator_time is not None:
            samples = self.estimator_time / dt
        self._feedback: StateFeedback | OutputFeedback = StateFeedback(samples)
        if not self._has_states:
            spans = self._upper - self._lower
            usual = np.maximum(self._dynamics.typical, abs(self._point))[self._moved]
            spans = np.where(np.isfinite(spans) & (spans > 0), spans, usual)
            names = self.inputs[self._measured]
            self._feedback = OutputFeedback(samples, self._model, spans, names)

    def _linearize(self, dt: float, columns: int | None) -> None:
        n, moved, self._origin = self._n, self._moved, self._point.copy()
        self._values, jacobian = self._dynamics.linearize(
            self._origin, columns, quick=self.relinearize
        )
        self._jacobian = jacobian
        g, self._integral = discretize(jacobian[:n, :n], np.eye(n), dt)
        self._model = Sampled(
            g,
            self._integral @ jacobian[:n, moved],
            jacobian[n:, : moved.stop],
            self._dynamics.sizes(self._origin)[: moved.stop],
        )
        self._design_tail()
        self._plan = Plan(self._problem, self._model, self._tail)

    def _design_tail(self) -> None:
        model = self._model
        if not self.terminal_cost:
            rate = self.horizon * np.log(abs(np.linalg.eigvals(model.g)).max() + 1e-300)
            if self.terminal_cost is None and rate > np.log(_UNSTABLE_GROWTH):
                self.terminal_cost = True
            elif rate > np.log(_HOPELESS_GROWTH):
                self._warn_once("the model is too unstable for this horizon without terminal_cost")
        if self.terminal_cost and not (self._tail and self._tail.fits(model)):
            try:
                self._tail = Tail(self._problem, model)
            except ValueError:  # NumPy's LinAlgError is one
                self._warn_once(
                    "no LQR law stabilises the model, so the terminal cost is stale or missing"
                )

    def step(self, t: float, dt: float, *values: float) -> tuple[float, ...]:
        setpoints, measured = self._read(t, values)
        point, n, dynamics = self._point, self._n, self._dynamics
        x, u = point[:n], point[self._moved]
        if self.relinearize:
            if not self._has_states:
                np.clip(x, dynamics.lower[:n], dynamics.upper[:n], out=x)
            self._linearize(dt, self._moved.stop)
            now = self._values
        else:
            now = self._values + self._jacobian @ (point - self._origin)
        drift, outputs = self._feedback.correct(
            x, self._model, self._integral @ now[:n], now[n:], measured
        )
        move = self._move(drift, outputs, setpoints, u, dt * self._rates)
        self._feedback.expect(x, drift + self._model.h @ move)
        return self._apply(u + move)

    def _move(self, drift: Array, outputs: Array, setpoints: Array, u: Array, most: Array) -> Array:
        down, up = self._lower - u, self._upper - u
        move, solved = self._plan.first_move(drift, outputs, setpoints, (down, up), most)
        if not solved:
            self._warn_once(
                "the QP solver failed. Whenever it does, the optimum without limits is applied, "
                "clipped to the input and rate limits."
            )
        clipped: Array = np.minimum(np.maximum(move, np.maximum(down, -most)), np.minimum(up, most))
        return clipped
