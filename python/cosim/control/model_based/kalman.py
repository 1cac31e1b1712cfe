"""Kalman filters that estimate the states of a model, and named parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, get_args

import numpy as np

from cosim.control.arguments import choice
from cosim.control.model_based.history import History
from cosim.control.model_based.matrices import kalman_update
from cosim.control.model_based.model_block import Model, ModelBlock, by_name, names_of
from cosim.control.model_based.per_variable import PerVariable, Tuning, require_definite
from cosim.control.model_based.prediction import Prediction
from cosim.design.linear.matrices import discretize
from cosim.errors import InputError
from cosim.fmi.bound_calls import Array
from cosim.fmi.selection import Names, listed

Transition = Literal["exact", "euler"]


class KalmanFilter(ModelBlock):
    """The filter for the model linearised at its start, where the estimates start too.

    The inputs are the known and the measured variables. The outputs are `estimate.NAME` for each
    state, and each estimated and inferred variable. A known input acts from the sample at which
    it arrives, so the filter can be in a loop with a controller.

    Args:
        model: The filter's own FMU, with its own parameters. Or a python-control system, or the
            result of `identify` or its file. It may have dead times.
        process_noise: The variance added at each sample, to the states and then the estimated.
        measurement_noise: The variance of the measurements.
        measured: The measured variables. The default is all outputs.
        known: The inputs that get ports. The default is all that are not estimated.
        estimated: Parameters and unmeasured inputs to estimate, each as a random walk.
        inferred: Other variables to compute from the estimates.
        delayed_inputs: Known inputs that act on a measurement at once, and come from a
            controller that waits for the estimates. The measurement is under their old values.
        states: Names for the states, each a state or an equal output.
        initial_covariance: The variance of the start values. The default is `process_noise`.
        transition: "euler" carries the covariance with I + J dt in place of exp(J dt).
        tuning_units: The units in which the variances are stated, if not the model's.

    Attributes:
        gain, covariance: Those of the latest correction, in the model's units. With dead times,
            the rows of the estimates are followed by those of the past that is remembered.
    """

    _takes_linear_models = True
    _instead_for_dead_time = ""

    def __init__(
        self,
        model: Model,
        process_noise: PerVariable,
        measurement_noise: PerVariable,
        *,
        measured: Names | None = None,
        known: Names | None = None,
        estimated: Names = (),
        inferred: Names = (),
        delayed_inputs: Names = (),
        states: Names | None = None,
        initial_covariance: PerVariable = None,
        transition: Transition = "exact",
        tuning_units: Mapping[str, str] | None = None,
    ) -> None:
        self._take(model)
        default, estimated = self._selection(None, measured), listed(estimated)
        if known is None:
            known = [name for name in names_of(default.inputs) if name not in estimated]
        # A point is (states, estimated, known, delayed). The filter tracks the first two.
        outputs = list(dict.fromkeys([*names_of(default.outputs), *listed(inferred)]))
        selection = self._selection([*estimated, *listed(known)], outputs, states)
        super().__init__(selection)
        tracked = [*selection.states, *selection.inputs[: len(estimated)]]
        given, sensors = selection.inputs[len(estimated) :], default.outputs
        if not sensors or set(sensors) & set(given):
            raise InputError("measured must name one or more variables, none of them known")
        extra = [each for each in selection.find(inferred, "variable") if each not in tracked]
        self._declare(
            by_name([*given, *sensors]), {f"estimate.{v.name}": v for v in (*tracked, *extra)}
        )
        direct = {name for each in sensors for name in each.feedthrough or ()}
        for name in listed(delayed_inputs):
            direct.discard(choice(name, "known input", names_of(given)))
        self.delayed_inputs = [name for name in names_of(given) if name not in direct]
        self._delayed = np.array([name not in direct for name in names_of(given)], bool)
        self._n, self._size = len(selection.states), len(tracked)
        self._sensors = slice(len(sensors))
        self._known = slice(self._size, self._size + len(given))
        self._has_delays = bool(selection.delays)
        self._picker: Array | None = None
        """The measurements' Jacobian, where each is one of the estimates."""
        if set(sensors) <= set(tracked):
            self._picker = np.eye(len(tracked))[[tracked.index(each) for each in sensors]]
        self._inferred = [selection.outputs.index(each) for each in extra]

        self.transition = choice(transition, "transition", get_args(Transition))
        if transition == "euler" and (self._has_delays or getattr(self.model, "period", False)):
            raise InputError('transition = "euler" needs a continuous model without dead times')
        tuning = Tuning(selection, tuning_units)
        self._process = tuning.covariance(process_noise, tracked, "process_noise")
        self._noise = tuning.covariance(measurement_noise, sensors, "measurement_noise")
        require_definite(self._noise, "measurement_noise")
        self.covariance = self._process
        if initial_covariance is not None:
            self.covariance = tuning.covariance(initial_covariance, tracked, "initial_covariance")
        for place, each in enumerate(tracked[self._n :], self._n):
            if not (self._process[place, place] or self.covariance[place, place]):
                raise InputError(f"{each.name} has no variance, so its estimate could not move")
        self.gain = np.zeros((len(tracked), len(sensors)))
        self._last_time: float | None = None

    def _start(self, dt: float) -> None:
        self._model = Prediction(self._dynamics, self._point, dt, self._known.stop - self._n)
        self._begin_memory(self._model)
        self._carry, self._c = self._transition(self._model), self._sensitivity(self._model)
        if self.transition == "euler":
            self._carry = self._local_transition(self._model.jacobian, dt)

    def _begin_memory(self, model: Prediction) -> None:
        """The past is as uncertain as the start, since it is taken to have been the same."""
        n, size, point, same = self._n, self._size, self._point, np.eye(self._size)
        self._memory = np.zeros(len(model.g) - n)
        spread = np.vstack([same, model.lasting(same[:n], same[n:])[n:]])
        self.covariance = spread @ self.covariance @ spread.T
        self._process = np.pad(self._process, (0, len(self._memory)))
        times = self._dynamics.delay_times(point)
        for i in range(n, size if self._has_delays else n):
            trial = point + 1e-3 * self._dynamics.sizes(point) * (np.arange(len(point)) == i)
            if (
                not model.jacobian[:, i].any()
                and (self._dynamics.delay_times(trial) != times).any()
            ):
                name = self._names[0][i - n]
                raise InputError(f"{name} is a dead time, which a filter cannot estimate")

    def step(self, t: float, dt: float, *values: float) -> tuple[float, ...]:
        point, size, ports = self._point, self._size, np.array(values, dtype=float)
        known, measured = ports[: len(self._delayed)], ports[len(self._delayed) :]
        if self._last_time is not None:
            np.copyto(point[self._known], known, where=self._delayed)
            carry = self._predict(t, dt)
            self.covariance = carry @ self.covariance @ carry.T + self._process
        self._last_time = t
        np.copyto(point[self._known], known, where=~self._delayed)
        expected, c = self._observe(dt)
        self.gain, self.covariance = kalman_update(self.covariance, c, self._noise)
        correction = self.gain @ (measured - expected)
        point[:size] += correction[:size]
        self._memory += correction[size:]
        self._keep_valid()
        estimates = point[:size].tolist()
        if self._inferred:
            estimates += self._outputs()[self._inferred].tolist()
        return tuple(estimates)

    def _local_transition(self, jacobian: Array, dt: float) -> Array:
        """For a model without dead times."""
        n, size = self._n, self._size
        carry = np.eye(size)
        if self.transition == "euler":
            carry[:n] += dt * jacobian[:n, :size]
        else:
            carry[:n, :n], carry[:n, n:] = discretize(jacobian[:n, :n], jacobian[:n, n:size], dt)
        return carry

    def _by_tracked(self, by_state: Array, by_inputs: Array) -> Array:
        """Columns in the order of the covariance: the states, the estimated and the memory."""
        n = self._n
        return np.hstack([by_state[:, :n], by_inputs[:, : self._size - n], by_state[:, n:]])

    def _transition(self, model: Prediction) -> Array:
        rows, n = self._by_tracked(model.g, model.h), self._n
        return np.vstack([rows[:n], np.eye(self._size, rows.shape[1])[n:], rows[n:]])

    def _sensitivity(self, model: Prediction) -> Array:
        return self._by_tracked(model.c, model.d)[self._sensors]

    def _linear(self) -> tuple[Array, Array]:
        point, n = self._point, self._n
        state = np.concatenate([point[:n], self._memory]) if self._has_delays else point[:n]
        return self._model.at(state, point[n : self._known.stop])

    def _outputs(self) -> Array:
        return self._linear()[1]

    def _predict(self, t: float, dt: float) -> Array:
        """Move the states to the time `t`, and return the transition matrix."""
        change = self._linear()[0]
        self._point[: self._n] += change[: self._n]
        self._memory += change[self._n :]
        return self._carry

    def _observe(self, dt: float) -> tuple[Array, Array]:
        """The expected measurements, and their Jacobian."""
        return self._outputs()[self._sensors], self._c

    def _keep_valid(self) -> None:
        """A linear model can be evaluated anywhere."""


class ExtendedKalmanFilter(KalmanFilter):
    """Predicts with the nonlinear model, and linearises it anew at every sample.

    The arguments and ports are those of `KalmanFilter`, and the model is an FMU. Estimates stay
    within the `min` and `max` of their variables.
    """

    _takes_linear_models = False

    # Delays give what the model put into them. The memory is what later measurements have
    # corrected in that past, and acts through the linearised model.

    def _start(self, dt: float) -> None:
        self._senses_parameters, self._memory = True, np.zeros(0)
        if self._has_delays:
            self._history = History(self._dynamics, self._point, dt)
            self._model = Prediction(self._dynamics, self._point, dt, self._size - self._n, past=0)
            self._begin_memory(self._model)

    def _relinearize(self, dt: float) -> Prediction:
        inputs, past = self._size - self._n, self._model.past
        self._model = Prediction(self._dynamics, self._point, dt, inputs, past=past)
        if more := len(self._model.g) - self._n - len(self._memory):
            self._memory, self.covariance, self._process = (
                np.pad(each, (0, more)) for each in (self._memory, self.covariance, self._process)
            )
        return self._model

    def _outputs(self) -> Array:
        values: Array = self._dynamics.evaluate(self._point)[self._n :]
        if self._has_delays:
            values = values[: len(self._model.c)] + self._model.c[:, self._n :] @ self._memory
        return values

    def _predict(self, t: float, dt: float) -> Array:
        point, n = self._point, self._n
        if self._has_delays:
            model = self._relinearize(dt)
            self._history.advance(point, t, model.jacobian)
            correction = model.g[:, n:] @ self._memory
            point[:n] += correction[:n]
            self._memory = correction[n:]
            self._keep_valid()
            return self._transition(model)
        jacobian = self._dynamics.linearize(point, self._size, quick=True)[1]
        self._senses_parameters = bool(jacobian[n:][self._sensors, n:].any())
        point[:n] = self._dynamics.advance(point, t)
        return self._local_transition(jacobian, dt)

    def _observe(self, dt: float) -> tuple[Array, Array]:
        if self._has_delays:
            c = self._sensitivity(self._relinearize(dt))
            return self._outputs()[self._sensors], c
        if self._picker is not None:
            return self._picker @ self._point[: self._size], self._picker
        # Derivatives by parameters are costly, and most measurements depend on states alone.
        n = self._n
        columns = self._size if self._senses_parameters else n
        values, jacobian = self._dynamics.linearize(self._point, columns, quick=True)
        c = np.zeros((len(self._noise), self._size))
        c[:, :columns] = jacobian[n:][self._sensors]
        return values[n:][self._sensors], c

    def _keep_valid(self) -> None:
        np.maximum(self._point, self._dynamics.lower, out=self._point)
        np.minimum(self._point, self._dynamics.upper, out=self._point)
