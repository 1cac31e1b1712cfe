"""Model predictive control with constraints."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cosim.control.arguments import count, flag, number
from cosim.control.model_based.model_block import Model, ModelController
from cosim.control.model_based.mpc_feedback import OutputFeedback, StateFeedback
from cosim.control.model_based.mpc_plan import Plan, Problem, Sampled, Tail
from cosim.control.model_based.mpc_stability import instability, inverse_response
from cosim.control.model_based.per_variable import (
    PerVariable,
    Tuning,
    limit_pairs,
    rates,
    require_definite,
)
from cosim.control.model_based.prediction import Prediction
from cosim.errors import InputError
from cosim.fmi.bound_calls import Array
from cosim.fmi.selection import Names
from cosim.units import Amount, seconds

_MAX_UNKNOWNS = 2000
_MAX_PREDICTED = 5e7
# Over the horizon: where a model counts as unstable, and where rounding swamps its predictions.
_UNSTABLE_GROWTH = 1.01
_HOPELESS_GROWTH = 1e9


class MPC(ModelController):
    """Minimises the sum over the horizon of |y - r|^2 + |u - us|^2 + |change of u|^2, weighted.

    us is the input that holds the set points. Tracking is offset-free. Without `states` it needs
    only the controlled variables, and estimates the states itself. If the QP solver fails, it
    warns and applies the optimum without limits, clipped to the input and rate limits.

    Args:
        model: The controller's own FMU, with its own parameters. Or a python-control system, or
            the result of `identify` or its file. It may have dead times.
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
            Otherwise the last input is held. The default is true for an unstable model, and
            where the nominal loop would not be stable without it.
        estimator_time: About how long it takes to learn a disturbance. The default is a quarter
            of the horizon, within 2 to 10 samples. A longer time passes less noise.
        max_iterations: The limit of the QP solver.
        tuning_units: The units in which the weights are stated, if not the model's.
    """

    _takes_linear_models = True
    _instead_for_dead_time = ""

    def __init__(
        self,
        model: Model,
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
        self._given = slice(self._n, self._n + len(selection.inputs))
        self._has_delays = bool(selection.delays)

    def _start(self, dt: float) -> None:
        self._linearize(dt, 0 if self.relinearize else None)
        self._secure(dt)
        self._state = self._prediction.origin.copy()
        samples = min(max(self.horizon / 4, 2), 10)
        if self.estimator_time is not None:
            samples = self.estimator_time / dt
        self._feedback: StateFeedback | OutputFeedback = StateFeedback(samples)
        if not self._has_states:
            spans = self._upper - self._lower
            usual = np.maximum(self._dynamics.typical, abs(self._point))[self._moved]
            spans = np.where(np.isfinite(spans) & (spans > 0), spans, usual)
            names, n = self.inputs[self._measured], self._n
            starts = self._prediction.lasting(np.diag(self._model.sizes[:n]), np.zeros((0, n)))
            self._feedback = OutputFeedback(samples, self._model, spans, names, starts)

    def _linearize(self, dt: float, past: int | None) -> None:
        point, n, m = self._point, self._n, self._m
        # A model that is made for one sample needs the known inputs only for their past.
        self._varied = self._moved if self.relinearize and not self._has_delays else self._given
        found = Prediction(self._dynamics, point, dt, self._varied.stop - n, past=past)
        sizes = self._dynamics.sizes(point)[: self._moved.stop]
        if self._has_delays:
            if self.horizon * len(found.g) ** 2 > _MAX_PREDICTED:
                raise InputError(
                    f"the dead times take {len(found.g) - n} past values, which are too many to "
                    f"predict over {self.horizon} samples. Sample more slowly."
                )
            whole = found.lasting(sizes[:n], sizes[n:], absolute=True)
            sizes = np.append(np.where(whole > 0, whole, 1), sizes[n:])
            point[self._given.stop :] = found.arguments
        self._prediction = found
        self._model = Sampled(found.g, found.h[:, :m], np.hstack([found.c, found.d[:, :m]]), sizes)
        self._design_tail()
        self._plan = Plan(self._problem, self._model, self._tail)

    def _secure(self, dt: float) -> None:
        """Add the terminal cost if the nominal loop needs it, and warn if it still fails."""
        problem, model = self._problem, self._model
        fault = instability(problem, model, self._plan, dt)
        if fault and self.terminal_cost is None:
            self.terminal_cost = True
            self._design_tail()
            self._plan = Plan(problem, model, self._tail)
            fault = instability(problem, model, self._plan, dt)
        if fault:
            advice = "" if self.terminal_cost else " Lengthen the horizon, or set terminal_cost."
            self._warn_once(
                f"the loop is not stable even on the controller's own model: {fault}."
                f"{inverse_response(problem, model, dt)}{advice}"
            )

    def _design_tail(self) -> None:
        model = self._model
        if not self.terminal_cost:
            rate = self.horizon * np.log(abs(np.linalg.eigvals(model.g)).max(initial=0) + 1e-300)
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
        point, n, dynamics, x = self._point, self._n, self._dynamics, self._state
        u = point[self._moved]
        if self._has_states:
            x[:n] = point[:n]
        if self.relinearize:
            if not self._has_states:
                point[:n] = np.clip(x[:n], dynamics.lower[:n], dynamics.upper[:n], out=x[:n])
            self._linearize(dt, self._prediction.past)
            if len(x) < len(self._model.g):  # a dead time has grown
                self._feedback.lengthen(len(x), len(self._model.g))
                x = self._state = self._prediction.lengthened(x)
        drift, outputs = self._feedback.correct(
            x, self._model, *self._prediction.at(x, point[self._varied]), measured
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
