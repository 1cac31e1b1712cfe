"""Kalman filters that estimate the states of a model, and named parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, get_args

import numpy as np

from cosim.control.arguments import choice
from cosim.control.model_based.matrices import kalman_update
from cosim.control.model_based.model_block import ModelBlock, by_name, names_of
from cosim.control.model_based.per_variable import PerVariable, Tuning, require_definite
from cosim.design.linear.matrices import discretize
from cosim.errors import InputError
from cosim.fmi.bound_calls import Array
from cosim.fmi.fmu import FMU
from cosim.fmi.selection import Names, Selection, as_fmu, listed

Transition = Literal["exact", "euler"]


class KalmanFilter(ModelBlock):
    """The filter for the model linearised at its start, where the estimates start too.

    The inputs are the known and the measured variables. The outputs are `estimate.NAME` for each
    state, and each estimated and inferred variable. A known input acts from the sample at which
    it arrives, so the filter can be in a loop with a controller.

    Args:
        model: The filter's own FMU, with its own parameters.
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
        gain, covariance: Those of the latest correction, in the model's units.
    """

    def __init__(
        self,
        model: FMU,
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
        default, estimated = Selection(as_fmu(model), outputs=measured), listed(estimated)
        if known is None:
            known = [name for name in names_of(default.inputs) if name not in estimated]
        # A point is (states, estimated, known), and the first two are what the filter tracks.
        outputs = list(dict.fromkeys([*names_of(default.outputs), *listed(inferred)]))
        selection = Selection(default.fmu, [*estimated, *listed(known)], outputs, states)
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
        self._sensors = slice(self._n, self._n + len(sensors))
        self._picker: Array | None = None
        """The measurements' Jacobian, where each is one of the estimates."""
        if set(sensors) <= set(tracked):
            self._picker = np.eye(len(tracked))[[tracked.index(each) for each in sensors]]
        self._inferred = [self._n + selection.outputs.index(each) for each in extra]

        self.transition = choice(transition, "transition", get_args(Transition))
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
        self._values, self._jacobian = self._dynamics.linearize(self._point)
        n = self._n
        self._carry = self._transition(self._jacobian, dt)
        self._integral = discretize(self._jacobian[:n, :n], np.eye(n), dt)[1]

    def step(self, t: float, dt: float, *values: float) -> tuple[float, ...]:
        point, size, ports = self._point, self._size, np.array(values, dtype=float)
        known, measured = ports[: len(self._delayed)], ports[len(self._delayed) :]
        if self._last_time is not None:
            np.copyto(point[size:], known, where=self._delayed)
            carry = self._predict(t, dt)
            self.covariance = carry @ self.covariance @ carry.T + self._process
        self._last_time = t
        np.copyto(point[size:], known, where=~self._delayed)
        expected, c = self._observe()
        self.gain, self.covariance = kalman_update(self.covariance, c, self._noise)
        point[:size] += self.gain @ (measured - expected)
        self._keep_valid()
        estimates = point[:size].tolist()
        if self._inferred:
            estimates += self._evaluate()[self._inferred].tolist()
        return tuple(estimates)

    def _transition(self, jacobian: Array, dt: float) -> Array:
        n, size = self._n, self._size
        carry = np.eye(size)
        if self.transition == "euler":
            carry[:n] += dt * jacobian[:n, :size]
        else:
            carry[:n, :n], carry[:n, n:] = discretize(jacobian[:n, :n], jacobian[:n, n:size], dt)
        return carry

    def _evaluate(self) -> Array:
        values: Array = self._values + self._jacobian @ (self._point - self._dynamics.start)
        return values

    def _predict(self, t: float, dt: float) -> Array:
        """Move the states to the time `t`, and return the transition matrix."""
        self._point[: self._n] += self._integral @ self._evaluate()[: self._n]
        return self._carry

    def _observe(self) -> tuple[Array, Array]:
        """The expected measurements, and their Jacobian."""
        return self._evaluate()[self._sensors], self._jacobian[self._sensors, : self._size]

    def _keep_valid(self) -> None:
        """A linear model can be evaluated anywhere."""


class ExtendedKalmanFilter(KalmanFilter):
    """Predicts with the nonlinear model, and linearises it anew at every sample.

    The arguments and ports are those of `KalmanFilter`. Estimates stay within the `min` and
    `max` of their variables.
    """

    def _start(self, dt: float) -> None:
        self._senses_parameters = True

    def _evaluate(self) -> Array:
        return self._dynamics.evaluate(self._point)

    def _predict(self, t: float, dt: float) -> Array:
        jacobian = self._dynamics.linearize(self._point, self._size, quick=True)[1]
        self._senses_parameters = bool(jacobian[self._sensors, self._n :].any())
        self._point[: self._n] = self._dynamics.advance(self._point, t)
        return self._transition(jacobian, dt)

    def _observe(self) -> tuple[Array, Array]:
        if self._picker is not None:
            return self._picker @ self._point[: self._size], self._picker
        # Derivatives by parameters are costly, and most measurements depend on states alone.
        columns = self._size if self._senses_parameters else self._n
        values, jacobian = self._dynamics.linearize(self._point, columns, quick=True)
        c = np.zeros((len(self._noise), self._size))
        c[:, :columns] = jacobian[self._sensors]
        return values[self._sensors], c

    def _keep_valid(self) -> None:
        np.maximum(self._point, self._dynamics.lower, out=self._point)
        np.minimum(self._point, self._dynamics.upper, out=self._point)
