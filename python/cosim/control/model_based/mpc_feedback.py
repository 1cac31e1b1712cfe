"""How `MPC` learns the state, and the lasting error of its model, which makes it offset-free."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cosim.control.model_based.matrices import kalman_update
from cosim.control.model_based.mpc_plan import Sampled
from cosim.errors import InputError
from cosim.fmi.bound_calls import Array

_DUST = 1e-4


class StateFeedback:
    """The states are given. What the model fails to predict of them is taken to go on."""

    def __init__(self, samples: float, states: int) -> None:
        self._share = 1 - math.exp(-3 / samples)
        self._bias = np.zeros(states)
        self._expected: Array | None = None

    def learn(
        self, x: Array, model: Sampled, outputs: Array, measured: Array
    ) -> tuple[Array | float, Array, Array]:
        """How far `x` is to be shifted, the lasting error of its change over a sample, and that of
        the outputs. `outputs` are the model's at `x`."""
        if self._expected is not None:
            self._bias += self._share * (x - self._expected)
            self._expected = None
        offsets = np.zeros(len(outputs))
        offsets[: len(measured)] = measured - outputs[: len(measured)]
        return 0.0, self._bias, offsets

    def correct(
        self, x: Array, model: Sampled, drift: Array, outputs: Array, measured: Array
    ) -> tuple[Array, Array]:
        """The model's change of `x` over a sample and its outputs, both corrected."""
        _, bias, offsets = self.learn(x, model, outputs, measured)
        return drift + bias, outputs + offsets

    def expect(self, x: Array, change: Array) -> None:
        x += change
        self._expected = x.copy()

    def lengthen(self, before: int, after: int) -> None:
        """The state has grown at its end."""
        self._bias = np.pad(self._bias, (0, after - before))
        self._expected = None


class OutputFeedback:
    """A Kalman filter for the states and for a constant disturbance on each input.

    A disturbance on the outputs alone could not be told from an integrator, and would not hold
    an unstable plant; it is added only where there are more outputs than inputs. The variances
    follow from the step response, so that the estimates settle in about `samples`.
    """

    def __init__(
        self, samples: float, model: Sampled, spans: Array, names: Sequence[str], starts: Array
    ) -> None:
        """The columns of `starts` are the ways in which the first state may differ."""
        (n, m), p = model.h.shape, len(names)
        memory = n - starts.shape[1]
        reach = _reach(model, spans, math.ceil(samples), memory)[:p]
        if not reach.all():
            raise InputError(
                f"{names[int(np.argmin(reach))]} does not respond to the manipulated variables "
                "at the model's start. Start the model at an operating point."
            )
        self._n, self._m, self._p = n, m, p
        self._noise = np.diag(reach**2)
        wander = np.concatenate([np.zeros(n), spans, reach if p > m else []])
        self._process = np.diag((4 / samples * wander) ** 2)
        self._disturbances = np.zeros(len(wander) - n)
        self._covariance, self._started = self._process, False
        self._starts = starts
        self._settled: tuple[Sampled, Array] | None = None
        gain = self._gain(model)
        for _ in range(min(20 * math.ceil(samples) + 3 * memory, 2000)):
            last, gain = gain, self._gain(model)
        if (abs(gain - last) <= 1e-10 * abs(gain).max(axis=1, keepdims=True)).all():
            self._settled = model, gain

    def _sensors(self, model: Sampled) -> Array:
        on_outputs = np.eye(len(model.cd), len(self._disturbances) - self._m)
        return np.hstack([model.cd, on_outputs])

    def _gain(self, model: Sampled) -> Array:
        if self._settled and self._settled[0] is model:
            return self._settled[1]
        gain, after = kalman_update(self._covariance, self._sensors(model)[: self._p], self._noise)
        carry, size = np.eye(len(after)), len(model.sizes)
        carry[:size, :size] = model.by_moves()[0]
        self._covariance = carry @ after @ carry.T + self._process
        return gain

    def learn(
        self, x: Array, model: Sampled, outputs: Array, measured: Array
    ) -> tuple[Array, Array, Array]:
        """As for `StateFeedback`."""
        n, p, sensors = self._n, self._p, self._sensors(model)
        surprise = measured - outputs[:p] - sensors[:p, n:] @ self._disturbances
        if self._started:
            change = self._gain(model) @ surprise
            shift = change[:n]
            self._disturbances += change[n:]
        else:  # the plant starts elsewhere than the model, which is no sign of a disturbance
            self._started, starts = True, self._starts
            shift = starts @ np.linalg.lstsq(sensors[:p, :n] @ starts, surprise, rcond=None)[0]
        lasting = self._disturbances
        return shift, model.h @ lasting[: self._m], sensors[:, n:] @ lasting

    def correct(
        self, x: Array, model: Sampled, drift: Array, outputs: Array, measured: Array
    ) -> tuple[Array, Array]:
        """As for `StateFeedback`, and it moves `x` to the new estimate."""
        shift, bias, offsets = self.learn(x, model, outputs, measured)
        x += shift
        drift = drift + model.g @ shift - shift + bias
        return drift, outputs + model.cd[:, : self._n] @ shift + offsets

    def expect(self, x: Array, change: Array) -> None:
        x += change

    def lengthen(self, before: int, after: int) -> None:
        places = [before] * (after - before)
        self._n, self._starts = after, np.insert(self._starts, places, 0, axis=0)
        self._covariance, self._process = (
            np.insert(np.insert(each, places, 0, axis=0), places, 0, axis=1)
            for each in (self._covariance, self._process)
        )


def _reach(model: Sampled, spans: Array, samples: int, memory: int) -> Array:
    """How far steps of the size `spans` move each output within `samples`, after its dead time."""
    a, b = model.by_moves()
    response, sizes = b * spans, []
    for _ in range(samples + memory + 1):
        sizes.append(np.linalg.norm(model.cd @ response, axis=1))
        response = a @ response
    reach = np.maximum.accumulate(sizes)
    waits = np.argmax(reach > _DUST * reach[-1], axis=0) if memory else np.zeros(len(model.cd), int)
    last = np.maximum(waits + samples - 1 - (waits > 0), np.maximum(waits, 1))
    found: Array = reach[last.clip(max=len(reach) - 1), np.arange(len(last))]
    return found
