"""A model linearised at a point and sampled, with the past that its dead times need."""

from __future__ import annotations

import math

import numpy as np

from cosim.design.linear.matrices import Matrices, discretize
from cosim.design.linear.model import LinearModel
from cosim.design.linear.sources import LinearDynamics
from cosim.errors import InputError
from cosim.fmi.bound_calls import Array
from cosim.fmi.dynamics import Dynamics


class Prediction:
    """In deviations from the point, (next state, outputs) = (g, c) state + (h, d) (inputs, 1).

    The state is the model's own, and then a memory of the past. That begins at its origin.
    """

    def __init__(
        self,
        dynamics: Dynamics | LinearDynamics,
        point: Array,
        dt: float,
        inputs: int,
        *,
        past: int | None = None,
    ) -> None:
        """`inputs` counts those of the point that may vary. With `past`, the memory is a list of
        that many samples or more, which keeps its meaning from one linearisation to the next."""
        n, times = dynamics.n, dynamics.delay_times(point)
        self.order, self.past, count = n, 0, len(times)
        self.origin = point[:n].copy()
        columns = None if count else n + inputs
        values, jacobian = dynamics.linearize(point, columns, quick=past is not None)
        self.jacobian = jacobian
        self.arguments = values[len(values) - count :]
        """What enters the delays."""
        p = len(values) - n - count
        # The last input is a constant 1, which carries what is not at rest at the point.
        unrest = np.concatenate(
            [values[:n], np.zeros(p), self.arguments - point[len(point) - count :]]
        )
        driven = np.column_stack(
            [jacobian[:, n : n + inputs], unrest, jacobian[:, jacobian.shape[1] - count :]]
        )
        system = Matrices(jacobian[:n, :n], driven[:n], jacobian[n:, :n], driven[n:])
        if period := getattr(dynamics, "period", False):
            if period is not True and not math.isclose(period, dt):
                raise InputError(
                    f"the model is sampled every {period:g} s, and the block every {dt:g} s. "
                    "Give the block the model's period."
                )
        elif not count:
            system = Matrices(*discretize(system.a, system.b, dt), system.c, system.d)
        elif past is None:
            system = LinearModel(*system, times).trimmed().sampled(dt)
            self.origin = np.pad(self.origin, (0, len(system.a) - n))
        else:
            lags = LinearModel(*system, times).trimmed().lags(dt)
            # The past is measured from this point too, so the constant has always been there.
            lags.terms[0, :, -1], lags.terms[1:, :, -1] = lags.terms[:, :, -1].sum(axis=0), 0
            self.past = max(past, len(lags.terms) - 1)
            system = lags.with_past(self.past)
            self.origin = np.append(self.origin, np.tile([*point[: n + inputs], 0], self.past))
        self.g, self.h, self.c, self.d = system
        size = len(self.g)
        whole = np.empty((size + p, size + inputs + 1))
        whole[:size, :size], whole[:size, size:] = self.g - np.eye(size), self.h
        whole[size:, :size], whole[size:, size:] = self.c, self.d
        whole[size:, -1] += values[n : n + p]
        self._matrix, self._at_origin = whole[:, :-1], whole[:, -1]
        self._origins = np.concatenate([self.origin, point[n : n + inputs]])

    def at(self, state: Array, inputs: Array) -> tuple[Array, Array]:
        """The change of the state over a sample, and the outputs."""
        found = self._matrix @ (np.concatenate([state, inputs]) - self._origins) + self._at_origin
        return found[: len(state)], found[len(state) :]

    def lasting(self, states: Array, inputs: Array, *, absolute: bool = False) -> Array:
        """The whole state where deviations of the model's states and its first inputs have always
        been the same. With `absolute`, a bound for such magnitudes."""
        n = self.order
        shift, taken = self.g[n:, n:], np.hstack([self.g[n:, :n], self.h[n:, : len(inputs)]])
        entering = (abs(taken) if absolute else taken) @ np.concatenate([states, inputs])
        memory = np.linalg.solve(np.eye(len(shift)) - shift, entering) if len(shift) else entering
        return np.concatenate([states, memory])

    def lengthened(self, state: Array) -> Array:
        """A state with fewer past samples than this one's, with its oldest repeated."""
        width = self.order + self.h.shape[1]
        oldest = state[-width:] if len(state) > self.order else self.origin[-width:]
        return np.append(state, np.resize(oldest, len(self.origin) - len(state)))
