"""Derivatives of a function that may have limits, corners and jumps close by."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.spool import Floats

_STEPS = 10.0 ** -np.arange(2, 10)
_AGREEMENT = 1e-4
_ROUNDING = 1e-14
# A doubt below this share of a row's largest term is the noise of a solver inside the function.
_NOISE = 1e-3


class Slopes(NamedTuple):
    matrix: Floats
    corners: Any
    """Where the two sides differ. The matrix has the steeper one."""
    jumps: Any


def slopes(
    function: Callable[[Floats], Floats], point: Floats, sizes: Floats, *, far: bool
) -> Slopes:
    """Each entry is taken at the longest step over which it is straight, where it is most exact.

    With `far`, that may be much longer than the `sizes`.
    """
    value = function(point)

    def secant(column: int, step: float) -> Floats:
        trial = point.copy()
        trial[column] += step
        try:
            found: Floats = (function(trial) - value) / (trial[column] - point[column])
        except InputError:  # beyond the end of its range
            return np.full(len(value), np.nan)
        return found

    terms = np.zeros(len(value))
    for column, size in enumerate(sizes):
        terms = np.fmax(terms, abs(secant(column, size * _STEPS[0])) * size)
    swamped = abs(value) > 1e3 * terms  # as by a large offset
    matrix = np.zeros((len(value), len(point)))
    corners, jumps = np.zeros((2, *matrix.shape), bool)
    for column, size in enumerate(sizes):
        matrix[:, column], corners[:, column], jumps[:, column] = _column(
            functools.partial(secant, column), size, terms + abs(value), _NOISE * terms / size
        )
        if far and swamped.any():
            _sharpen(matrix[:, column], functools.partial(secant, column), size, abs(value))
    return Slopes(matrix, corners, jumps)


def _sharpen(column: Floats, secant: Callable[[float], Floats], size: float, value: Floats) -> None:
    """A longer step has less rounding. It counts where it finds the same within that rounding."""
    step, going = size * _STEPS[0], np.ones(len(column), bool)
    for _ in range(4):
        rounding, step = _ROUNDING * value / step, 1e3 * step
        up, down = secant(step), secant(-step)
        going &= abs(up - column) <= rounding
        going &= abs(up - down) <= 1e-9 * abs(up) + _ROUNDING * value / step
        column[going] = (up + down)[going] / 2


def _column(secant: Callable[[float], Floats], size: float, terms: Floats, noise: Floats) -> Slopes:
    best, steeper = np.zeros(len(terms)), np.full(len(terms), np.nan)
    least, waiting = np.full(len(terms), np.inf), np.ones(len(terms), bool)
    for step in size * _STEPS:
        up, down, near = (secant(share * step) for share in (1, -1, 0.15))
        slack = _AGREEMENT * np.fmax(abs(up), abs(down)) + _ROUNDING * terms / step
        doubt = np.maximum(abs(up - near), abs(up - down))
        # An integral that is clamped on both sides seemed flat.
        hidden = ~waiting & (best == 0) & (np.fmax(abs(up), abs(down)) > 100 * slack)
        waiting, least = waiting | hidden, np.where(hidden, np.inf, least)
        better = waiting & (doubt < least)
        # Where rounding could hide the whole slope, agreement says nothing.
        settled = waiting & (doubt <= slack) & ~(abs(steeper) < 100 * _ROUNDING * terms / step)
        best = np.where(better | settled, (up + down) / 2, best)
        least = np.where(better, doubt, least)
        if not (waiting := waiting & ~settled).any():
            break
        # A corner nearby looks like one at the point, until the step is shorter than the way there.
        bent = (abs(up - near) > slack) | (abs(down - secant(-0.15 * step)) > slack)
        side = np.where(np.isnan(down) | (abs(up) > abs(down)), up, down)
        steeper = np.where(np.isnan(steeper) & ~bent, side, steeper)
    corners = waiting & (least > 0.01 * abs(steeper))
    jumps = waiting & (least > noise) & np.isnan(steeper)
    return Slopes(np.where(corners, steeper, best), corners & (least > noise), jumps)
