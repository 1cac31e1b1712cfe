"""Runs a model whose delays are cut open, and keeps what has entered them."""

from __future__ import annotations

import bisect
import itertools
import math

import numpy as np

from cosim.design.linear.sampling import NO_DELAY
from cosim.fmi.bound_calls import Array
from cosim.fmi.dynamics import Dynamics

_NODES = np.linspace(0, 1, 4)
_TO_CUBIC = np.linalg.inv(np.vander(_NODES))
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
# Stretches in a sample, for fast states and for short delays.
_MOST_FOR_STATES, _MOST_FOR_DELAYS = 8, 32
_DELAYS_KEPT = 4


class History:
    """The arguments are kept as a cubic for each stretch of time. Stretches end where a jump at a
    sample comes out of a delay."""

    def __init__(self, dynamics: Dynamics, point: Array, dt: float) -> None:
        self._dynamics, self._dt = dynamics, dt
        self._count = len(dynamics.selection.delays)
        self._before = point[-self._count :].copy()
        self._times = dynamics.delay_times(point)
        self._stretches: list[tuple[float, float, Array]] = []

    def results(self, t: float, side: int = 1) -> Array:
        """What leaves the delays just after `t`, or with a `side` of -1 just before."""
        found = self._before.copy()
        for k, then in enumerate(t - self._times):
            near = then + side * NO_DELAY * self._dt
            if place := bisect.bisect(self._stretches, near, key=lambda each: each[0]):
                start, end, cubics = self._stretches[place - 1]
                found[k] = np.polyval(cubics[:, k], min((then - start) / (end - start), 1.5))
        return found

    def advance(self, point: Array, end: float, jacobian: Array) -> None:
        """Move the point's states and results to the time `end`, which is one sample on."""
        dynamics, last = self._dynamics, slice(-self._count, None)
        cuts = dynamics.time + (end - dynamics.time) * self._cuts(jacobian)
        for start, stop in itertools.pairwise([*cuts[:-1], end]):
            nodes, arguments = [*(start + (stop - start) * _NODES[:-1]), stop], []
            for node in nodes:
                if node > start:
                    self._integrate(point, node)
                self._times = dynamics.delay_times(point)
                point[last] = self.results(node, -1 if node == stop else 1)
                arguments.append(dynamics.evaluate(point)[last])
            self._stretches.append((start, stop, _TO_CUBIC @ arguments))
        oldest = end - _DELAYS_KEPT * self._times.max() - self._dt
        if stale := bisect.bisect(self._stretches, oldest, key=lambda each: each[1]):
            self._before = self._stretches[stale - 1][2].sum(axis=0)
            del self._stretches[:stale]
        point[last] = self.results(end)

    def _cuts(self, jacobian: Array) -> Array:
        """As shares of a sample, from 0 to 1."""
        n, count, shares = self._dynamics.n, self._count, self._times / self._dt
        chained = (shares[:, None] + shares)[jacobian[-count:, -count:] != 0]
        rate = abs(np.linalg.eigvals(jacobian[:n, :n])).max(initial=0) * self._dt
        for_delays = 1 / shares[shares > 0].min(initial=1)
        even = math.ceil(max(min(rate, _MOST_FOR_STATES), min(for_delays, _MOST_FOR_DELAYS)))
        cuts = np.sort(np.concatenate([np.arange(even + 1) / even, shares % 1, chained % 1]))
        return cuts[np.diff(cuts, prepend=-1) > NO_DELAY]

    def _integrate(self, point: Array, end: float) -> None:
        """Two halves with held results have the same mean and slope, which is of fourth order."""
        dynamics, start = self._dynamics, self._dynamics.time
        early, late = (self.results(start + (end - start) * each) for each in _GAUSS)
        mean, tilt = (early + late) / 2, (late - early) / math.sqrt(3)
        halves = [((start + end) / 2, mean - tilt)] if tilt.any() else []
        for until, held in (*halves, (end, mean + tilt)):
            point[-self._count :] = held
            point[: dynamics.n] = dynamics.advance(point, until)
