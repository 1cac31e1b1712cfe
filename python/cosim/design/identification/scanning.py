"""Starting values for one input: a grid of lags, and for each of them every delay at once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft

from cosim.design.identification.problem import Drive, Problem
from cosim.design.identification.responses import free_responses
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
    lower, upper = limits
    delays = np.clip(even.time, lower[-1], upper[-1])
    # A periodic input fits as well one period later, so a shorter delay wins a near tie.
    handicap = np.where(abs(delays - even.time) < even.step, 1 + 0.1 * delays / even.span, np.inf)

    def filtered(rows: Any) -> Floats:
        result = np.array(rows)
        result[..., 1:] -= memory * result[..., :-1]
        return result

    memory = 0.0
    if sharp:
        left = _without(even.measured * even.used, _orthonormal(np.array(known) * even.used))
        memory = float(left[1:] @ left[:-1] / (left @ left + 1e-300))
    basis = _orthonormal(filtered(known) * even.used)
    unexplained = _without(filtered(even.measured) * even.used, basis)
    basis_spectra = scipy.fft.rfft(basis, size)
    found = []
    for lags in np.unique(np.clip(_lag_grid(even), lower[:-1], upper[:-1]), axis=0):
        shape, free = [*lags, 0.0], np.zeros((0, n))
        if not at_rest:
            modes = filtered(free_responses(even.kind, shape, even.time))
            free = _orthonormal(modes * even.used, basis)
        left = _without(unexplained, free)
        spectra = np.vstack([scipy.fft.rfft([left, *free], size), basis_spectra])
        costs = np.full(n, left @ left)
        for signal in drive.signals:
            response = filtered(signal.response(even.kind, shape))
            overlaps = scipy.fft.irfft(spectra * scipy.fft.rfft(response, size).conj(), size)[:, :n]
            total = np.cumsum(response**2)
            energy = total[::-1] - np.pad(total[:first][::-1], (0, n - first))
            own = np.maximum(energy - (overlaps[1:] ** 2).sum(axis=0), 1e-9 * total[-1] + 1e-300)
            weight = overlaps[0] / own
            if signal is drive.signals[0]:
                weight = np.clip(weight, *even.limits(drive, "gain"))
            costs -= weight * (2 * overlaps[0] - weight * own)
        costs = (np.maximum(costs, 0) + 1e-4 * (left @ left) + 1e-300) * handicap
        found.append((costs.min(), np.array([*lags, delays[costs.argmin()]])))
    return [shape for _, shape in sorted(found, key=lambda pair: pair[0])]


def _without(values: Floats, basis: Floats) -> Floats:
    return values - values @ basis.T @ basis


def _orthonormal(rows: Floats, other: Floats | None = None) -> Floats:
    """A basis of what `rows` add to the orthonormal rows `other`."""
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-150)
    rows = rows if other is None else _without(rows, other)
    strengths, directions = np.linalg.eigh(rows @ rows.T)
    strong = strengths > 1e-9
    return np.asarray((directions[:, strong] / np.sqrt(strengths[strong])).T @ rows)


def _lag_grid(even: Problem) -> Floats:
    if even.kind == "integrator":
        return np.zeros((1, 0))
    count = math.ceil(math.log(2 * even.span / even.step, _GRID_RATIO))
    lags = np.geomspace(even.step / 2, even.span, count + 1)
    if even.kind == "fopdt":
        return lags[:, None]
    return np.array([*itertools.product(1 / lags, _DAMPINGS)])
