"""Finds the samples that are faults of the measurement, and no part of the process."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from cosim.spool import Floats

Outliers = Literal["drop", "keep"]
Rows = NDArray[np.bool_]
_DEVIATIONS = 6
_LONGEST = 100
_LARGEST_SHARE = 0.2


def find_outliers(measured: Floats, predicted: Floats) -> Rows:
    """Short stretches that jump away from the model and jump back.

    A wrong model errs too, but smoothly, or where its own output jumps.
    """
    known = np.flatnonzero(~np.isnan(measured - predicted))
    found = np.zeros(len(measured), bool)
    y, model = measured[known], predicted[known]
    if len(y) < 20 or not np.ptp(y):
        return found
    errors = y - model
    # A flicker of the last digit is none, and neither is what could not move the fit.
    least = max(flicker(y), 0.05 * model.std(), 3 * _deviation(errors - np.median(errors)))
    jumps = np.pad(abs(np.diff(errors)), 1, constant_values=np.inf)
    moves = np.pad(scipy.ndimage.maximum_filter1d(abs(np.diff(model)), 3), 1)
    for width in _widths(len(y)):
        away = abs(errors - scipy.ndimage.median_filter(errors, width, mode="mirror"))
        limit = max(_DEVIATIONS * _deviation(away), least)
        for first, end in _runs(away > limit):
            ends, abrupt = [first, end], max(limit / 2, away[first:end].max() / 5)
            if (jumps[ends] > np.maximum(abrupt, 2 * moves[ends])).all():
                found[known[first:end]] = True
    return found if found.sum() <= _LARGEST_SHARE * len(y) else np.zeros_like(found)


def find_spikes(values: Floats) -> Rows:
    """The samples that leave the range of all others for a short while."""
    found = np.zeros(len(values), bool)
    levels = [scipy.ndimage.median_filter(values, x, mode="mirror") for x in _widths(len(values))]
    noise = _DEVIATIONS * _deviation(values - levels[0])
    for level in [each for each in levels if np.ptp(each)]:
        beyond = np.maximum(level.min() - values, values - level.max())
        is_far = beyond > np.ptp(level) + noise
        is_out = beyond > np.ptp(level) / 4 + _DEVIATIONS * _deviation(values - level)
        # A test often starts from a level that it never returns to.
        is_out[: is_out.argmin()] = False
        found |= is_far | is_out
    return found


def flicker(values: Floats) -> float:
    """The error that the last digit of rounded values can make."""
    changes = abs(np.diff(values))
    return 1.5 * float(changes[changes > 0].min(initial=np.inf)) if (changes == 0).any() else 0.0


def _deviation(errors: Floats) -> float:
    """The standard deviation, if they are normal but for the largest fifth."""
    return float(np.quantile(abs(errors), 0.8)) / 1.28


def _widths(count: int) -> tuple[int, int]:
    """Of running medians that pass over single samples, and over the longest faults."""
    return 5, 2 * min(count // 10, _LONGEST) + 1


def _runs(marked: Rows) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def outlier_notes(name: str, times: Floats) -> list[str]:
    if not len(times):
        return []
    listed = ", ".join(f"{each:.10g}" for each in times[:5]) + ", ..." * (len(times) > 5)
    return [
        f"outliers of {name} are left out: {len(times)}, at {listed} s. "
        "If they are real, set outliers (--outliers keep)."
    ]
