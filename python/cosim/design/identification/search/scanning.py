"""Starting values for one input: a grid of lags, and for each of them every delay at once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft

from cosim.design.identification.responses import free_responses
from cosim.design.identification.search.problem import Drive, Problem, orthonormal, without
from cosim.spool import Floats

_DAMPINGS = (0.2, 0.7, 2.0)
_GRID_RATIO = 2.5


def scan_shapes(
    even: Problem,
    drive: Drive,
    known: Sequence[Floats],
    limits: tuple[Floats, Floats],
    at_rest: bool,
    sharp: bool,
) -> list[Floats]:
    """Shapes in the order of how much of the output they explain beyond the `known` signals.

    A `sharp` scan compares changes and not levels, so that slow effects of inputs that have no
    model yet do not mislead it.
    """
    n, first = len(even.time), int(even.used.argmax())
    size = scipy.fft.next_fast_len(2 * n, real=True)
    (lower, upper), structure = limits, even.structure
    count = structure.lag_count
    delays = np.clip(even.time, lower[-1], upper[-1])
    # A periodic input fits as well one period later, so a shorter delay wins a near tie.
    handicap = np.where(abs(delays - even.time) < even.step, 1 + 0.1 * delays / even.span, np.inf)

    def filtered(rows: Any) -> Floats:
        result = np.array(rows)
        result[..., 1:] -= memory * result[..., :-1]
        return result

    memory = 0.0
    if sharp:
        left = without(even.measured * even.used, orthonormal(np.array(known) * even.used))
        memory = float(left[1:] @ left[:-1] / (left @ left + 1e-300))
    basis = orthonormal(filtered(known) * even.used)
    unexplained = without(filtered(even.measured) * even.used, basis)
    basis_spectra = scipy.fft.rfft(basis, size)
    found = []
    for lags in np.unique(np.clip(_lag_grid(even), lower[:count], upper[:count]), axis=0):
        shape, free = [*lags, 0.0, 0.0][: len(lower)], np.zeros((0, n))
        if not at_rest:
            modes = filtered(free_responses(structure, shape, even.time))
            free = orthonormal(modes * even.used, basis)
        left = without(unexplained, free)
        spectra = np.vstack([scipy.fft.rfft([left, *free], size), basis_spectra])
        responses = [each.response(structure, shape) for each in drive.signals]
        if structure.has_zero:  # what a lead of one second adds
            responses.append(drive.signals[0].response(structure, [*lags, 1.0, 0.0]) - responses[0])
        columns = [_Delayed(filtered(each), spectra, size, first) for each in responses]
        costs, leads = np.full(n, left @ left), []
        if structure.has_zero:
            leads.append(columns[0].add_lead(columns.pop(), lower[-2], upper[-2]))
        # The terms of a polynomial are taken as unrelated.
        for column in columns:
            weight = column.moment / column.energy
            if column is columns[0]:
                weight = np.clip(weight, *even.limits(drive, "gain"))
            costs -= weight * (2 * column.moment - weight * column.energy)
        costs = (np.maximum(costs, 0) + 1e-4 * (left @ left) + 1e-300) * handicap
        best = [each[costs.argmin()] for each in (*leads, delays)]
        found.append((costs.min(), np.array([*lags, *best])))
    return [shape for _, shape in sorted(found, key=lambda pair: pair[0])]


class _Delayed:
    """A response at every delay: its product with the output, and the energy that is its own.

    Args:
        spectra: Of the output, and then of orthonormal signals that are known.
        first: The rows before it are not used.
    """

    def __init__(self, response: Floats, spectra: Any, size: int, first: int) -> None:
        self._response, self._first = response, first
        overlaps = scipy.fft.irfft(spectra * scipy.fft.rfft(response, size).conj(), size)
        self.moment, self._known = overlaps[0, : len(response)], overlaps[1:, : len(response)]
        self.energy = np.maximum(self._product(self), 1e-9 * (response @ response) + 1e-100)

    def _product(self, other: _Delayed) -> Any:
        total = np.cumsum(self._response * other._response)
        unused = np.pad(total[: self._first][::-1], (0, len(total) - self._first))
        return total[::-1] - unused - (self._known * other._known).sum(axis=0)

    def add_lead(self, rate: _Delayed, lower: float, upper: float) -> Any:
        """Adds the best multiple of `rate` within the limits, and returns that multiple."""
        shared = self._product(rate)
        gain = self.moment * rate.energy - rate.moment * shared
        lead = (rate.moment * self.energy - self.moment * shared) / np.where(gain, gain, np.inf)
        lead = np.clip(lead, lower, upper)
        apart = self.energy + lead**2 * rate.energy
        self.moment = self.moment + lead * rate.moment
        self.energy = np.maximum(apart + 2 * lead * shared, 1e-9 * apart)
        return lead


def _lag_grid(even: Problem) -> Floats:
    if even.structure.kind == "integrator":
        return np.zeros((1, 0))
    count = math.ceil(math.log(2 * even.span / even.step, _GRID_RATIO))
    lags = np.geomspace(even.step / 2, even.span, count + 1)
    if even.structure.kind == "fopdt":
        return lags[:, None]
    return np.array([*itertools.product(1 / lags, _DAMPINGS)])
