"""Exact responses of lags and integrators with any dead time, to samples at any times."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.linalg

from cosim.design.identification.structure import Shape, Structure
from cosim.spool import Floats

_DECAYED = 40.0


class Signal:
    """Samples that are held or joined by lines. Before the first one, the signal is zero."""

    def __init__(self, time: Floats, values: Floats, held: bool) -> None:
        self.time, self.values, self.held = time, values, held
        steps = np.diff(time)
        self.is_even = bool(np.ptp(steps) <= 1e-7 * steps.mean())
        # One number for even samples, which spares an exponential for each of them.
        self._steps: Any = steps.mean() if self.is_even else steps
        slopes = np.diff(values) / np.where(steps > 0, steps, np.inf)
        self._slopes = None if held else np.append(slopes, 0.0)
        self._located: tuple[float, Any] = (math.nan, None)

    def response(self, structure: Structure, shape: Shape) -> Floats:
        """For a gain of one, at the times of the samples."""
        rows, elapsed = self._locate(shape[-1])
        lead, fractions = structure.lead(shape), structure.fractions(shape)
        parts = [w * (1 - lead * pole) * self._lag(pole, rows, elapsed) for w, pole in fractions]
        if structure.has_feedthrough:
            rise = 0.0 if self._slopes is None else self._slopes[rows] * elapsed
            parts.append(lead * fractions[0][0] * (self.values[rows] + rise))
        response = np.zeros(len(self.time))
        for part in parts:
            response[len(response) - len(part) :] += part.real
        return response

    def _locate(self, delay: float) -> tuple[Any, Any]:
        """For each time less `delay` that is in the record: the row before, and the time since."""
        if self.is_even:
            shift = math.ceil(delay / self._steps - 1e-9)
            return slice(max(len(self.time) - shift, 0)), shift * self._steps - delay
        if self._located[0] != delay:
            times = self.time[self.time - delay >= self.time[0]] - delay
            rows = np.searchsorted(self.time, times, side="right") - 1
            self._located = delay, (rows, times - self.time[rows])
        return self._located[1]  # type: ignore[no-any-return]

    def _lag(self, pole: complex, rows: Any, elapsed: Any) -> Any:
        """Solves x' = u - pole x from sample to sample, and then on to the times wanted."""
        decay, forced = self._advance(pole, slice(-1), self._steps)
        band = np.empty((2, len(self.time)), dtype=forced.dtype, order="F")
        band[1, :-1] = -decay
        solve = scipy.linalg.get_blas_funcs("tbsv", (band,))
        states = solve(1, band, np.append(0.0, forced), lower=1, diag=1, overwrite_x=1)
        decay, forced = self._advance(pole, rows, elapsed)
        return decay * states[rows] + forced

    def _advance(self, pole: complex, rows: Any, span: Any) -> tuple[Any, Any]:
        """What is left of the state after `span`, and what the input adds meanwhile."""
        area = -np.expm1(-pole * span) / pole if pole else span
        forced = area * self.values[rows]
        if self._slopes is not None:
            forced += ((span - area) / pole if pole else span**2 / 2) * self._slopes[rows]
        return 1 - pole * area, forced


def free_responses(structure: Structure, shape: Shape, time: Floats) -> list[Floats]:
    """The motions that a start away from rest can add. `time` begins at zero."""
    if structure.kind == "integrator":
        return [time / time[-1]]
    poles = [pole for _, pole in structure.fractions(shape)]
    count = int(np.searchsorted(time, _DECAYED / poles[0].real))
    early = time[:count]
    modes = [np.exp(-pole * early) for pole in poles]
    if structure.kind == "sopdt":
        # This pair changes smoothly with the damping, also through 1.
        other = poles[1] if len(poles) == 2 else poles[0].conjugate()
        second = modes[1] if len(poles) == 2 else modes[0].conjugate()
        modes = [modes[0] + second, (modes[0] - second) * shape[0] / (other - poles[0])]
    return [np.pad(mode.real, (0, len(time) - count)) for mode in modes]
