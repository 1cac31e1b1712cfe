"""Derivatives of a function that may have limits, corners and jumps close by."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cosim.spool import Floats

_STEPS = 10.0 ** -np.arange(2, 10)
_AGREEMENT = 1e-4
_ROUNDING = 1e-14


class Slopes(NamedTuple):
    matrix: Floats
    corners: Any
    """Where the two sides differ. The matrix has the steeper one."""
    jumps: Any


def slopes(function: Callable[[Floats], Floats], point: Floats, sizes: Floats) -> Slopes:
    """Each entry is taken at the longest step over which it is straight, where it is most exact."""
    value = function(point)
    matrix = np.zeros((len(value), len(point)))
    corners, jumps = np.zeros((2, *matrix.shape), bool)

    def secant(column: int, step: float) -> Floats:
        trial = point.copy()
        trial[column] += step
        try:
            found: Floats = (function(trial) - value) / (trial[column] - point[column])
        except Exception:  # a block may refuse such a value in any way
            return np.full(len(value), np.nan)
        return found

    for column, size in enumerate(sizes):
        waiting, cornered = np.ones(len(value), bool), np.zeros(len(value), bool)
        for step in size * _STEPS:
            up, down, near = (secant(column, share * step) for share in (1, -1, 0.15))
            noise = _ROUNDING * (abs(value) + abs(np.nan_to_num(up)) * size) / step
            straight_up = _agree(up, near, noise)
            smooth = waiting & straight_up & _agree(up, down, noise)
            # A corner nearby looks like one at the point until the step is shorter than the way.
            matrix[smooth, column] = (up + down)[smooth] / 2
            if not (waiting := waiting & ~smooth).any():
                break
            straight_down = _agree(down, secant(column, -0.15 * step), noise)
            both = waiting & (straight_up | np.isnan(up)) & (straight_down | np.isnan(down))
            both &= ~(np.isnan(up) & np.isnan(down)) & ~cornered
            steeper = np.where(np.isnan(down) | (abs(up) > abs(down)), up, down)
            matrix[both, column] = steeper[both]
            cornered |= both
        corners[:, column], jumps[:, column] = waiting & cornered, waiting & ~cornered
    return Slopes(matrix, corners, jumps)


def _agree(first: Floats, second: Floats, noise: Floats) -> Any:
    return abs(first - second) <= _AGREEMENT * abs(first) + noise
