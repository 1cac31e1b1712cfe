"""The margins of a stable loop, read from its frequency response L."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cosim.spool import Floats

Response = Callable[[Floats], Any]
"""L at frequencies in rad/s."""

# A gain that must change by more than this factor has no limit that rounding lets be seen.
_ENDLESS = 1e7
_MOST_CROSSINGS = 50


@dataclass(frozen=True)
class Margins:
    """An unstable loop has none: they are NaN."""

    gain_margin: float
    """The factor by which the gain may rise. Infinite if the phase never reaches -180 degrees."""
    phase_margin: float
    """In degrees: the least change of phase that makes a stable loop unstable."""
    peak_sensitivity: float
    """The largest |1 / (1 + L)|."""
    stable: bool
    least_gain: float
    """The factor to which the gain may fall. Above 0 as for a plant that is itself unstable."""


UNSTABLE = Margins(math.nan, math.nan, math.nan, False, math.nan)


class Reading(NamedTuple):
    margins: Margins
    delay_margin: float = math.nan
    crossover: float = math.nan
    """Where |L| is 1 and the phase margin is least."""
    phase_crossover: float = math.nan
    """Where the gain margin is decided."""


def read_margins(
    response: Response, grid: Floats, values: Any, ends: dict[float, float]
) -> Reading:
    """`values` are L on a `grid` that steps over no crossing.

    `ends` gives L at the frequencies where the curve ends on the real axis.
    """
    crossovers = _roots(lambda w: np.log(abs(response(w))), grid, np.diff(abs(values) > 1))
    lags = (np.angle(response(crossovers)) + math.pi) % math.tau
    phases = np.degrees(np.minimum(lags, math.tau - lags))

    turns = phase_crossovers(response, grid, values)
    reals = dict(zip(turns.tolist(), response(turns).real.tolist(), strict=True)) | ends
    factors = {w: -1 / real for w, real in reals.items() if 1 / _ENDLESS < -real < _ENDLESS}
    rise, where = min(((k, w) for w, k in factors.items() if k > 1), default=(math.inf, math.nan))
    margins = Margins(
        rise,
        float(phases.min(initial=math.inf)),
        peak(lambda w: 1 / abs(1 + response(w)), grid, 1 / abs(1 + values)),
        True,
        max((k for k in factors.values() if k <= 1), default=0.0),
    )
    crossover = float(crossovers[phases.argmin()]) if len(phases) else math.nan
    return Reading(margins, float((lags / crossovers).min(initial=math.inf)), crossover, where)


def phase_crossovers(response: Response, grid: Floats, values: Any) -> Floats:
    """Where L is real and negative, as far as it is near enough to -1 there to matter."""
    crossing = np.diff(values.imag > 0) & (values.real[:-1] < 0) & (values.real[1:] < 0)
    sizes = np.log(abs(values[:-1]) + 1e-300)
    crossing &= sizes > sizes[crossing & (sizes < -0.2)].max(initial=-np.inf) - 0.2
    nearest = np.argsort(np.where(crossing, abs(sizes), np.inf), kind="stable")
    crossing[nearest[_MOST_CROSSINGS:]] = False
    return _roots(lambda w: np.sin(np.angle(response(w))), grid, crossing)


def peak(function: Response, grid: Floats, values: Floats) -> float:
    """The largest value, sought ever closer around the largest on the grid."""
    for _ in range(4):
        top = int(values.argmax())
        near = np.linspace(grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)], 12)
        grid = np.union1d(near, grid[top])
        values = function(grid)
    return float(values.max())


def _roots(function: Response, grid: Floats, changes: Any) -> Floats:
    """One in each marked interval, all at once, by the Illinois form of false position."""
    old: Floats = grid[:-1][changes]
    new: Floats = grid[1:][changes]
    before, now = function(old), function(new)
    for _ in range(30):
        if not (going := (abs(now) > 1e-12) & (before * now <= 0)).any():
            break
        trial = new - going * now * (new - old) / np.where(going, now - before, 1)
        found = function(trial)
        passed = found * now < 0
        old, before = np.where(passed, new, old), np.where(passed, now, before / 2)
        new, now = trial, found
    return new
