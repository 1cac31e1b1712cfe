"""What the fits share in reading their records and their arguments."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np

from cosim.errors import InputError, unknown_name
from cosim.spool import Floats
from cosim.tables.options import TableOptions
from cosim.tables.reading import Column, DataTable, logged_on_change, read_table
from cosim.units import SECOND, to_number

Between = Literal["auto", "hold", "linear"]
"""What an input does between two samples."""


def read_record(data: Any, window: Any, options: TableOptions) -> DataTable:
    """The rows of a table from `window[0]` to `window[1]`, if that is given."""
    table = read_table(data, **options)
    if window is not None:
        start, end = bound_pair("the window", window)
        first, last = table.time[[0, -1]]
        table = table.between(start, end)
        if not len(table.time):
            raise InputError(f"the window is outside the record, {first:g} s to {last:g} s")
    if len(np.unique(table.time)) < 3:
        raise InputError(f"{table.label}: a fit needs samples at three different times or more")
    return table


def read_input(table: DataTable, name: str, interpolation: Between) -> tuple[Column, bool]:
    """The column, and whether it is held between its samples."""
    if interpolation not in get_args(Between):
        raise unknown_name("interpolation", interpolation, get_args(Between))
    held = interpolation == "hold"
    if interpolation == "auto":
        held = logged_on_change(table, name) or _looks_held(table.samples(name))
    column = table.column(name, hold=held)
    return column, held or column.is_boolean


def _looks_held(samples: Floats) -> bool:
    """A staircase is, noisy or not, and so is a sequence whose neighbours are unrelated."""
    values = samples[~np.isnan(samples)]
    steps = np.diff(values)
    if not steps.any():
        return True
    energy = steps @ steps
    if steps[1:] @ steps[:-1] > 0.75 * energy:  # each change is like the one before: ramps
        return False
    jumps = steps[abs(steps) > 10 * np.median(abs(steps))]
    is_staircase = np.mean(steps == 0) > 1 / 3 or abs(jumps).max(initial=0) > np.ptp(values) / 4
    return bool(is_staircase or energy / len(steps) > values.var())


def sample_time(time: Floats) -> float:
    """The usual distance between two samples."""
    steps = np.diff(time)
    return float(np.median(steps[steps > 0]))


def bound_pair(
    key: str, pair: Any, convert: Callable[[Any], float] = lambda side: to_number(side, SECOND)
) -> tuple[float, float]:
    """(lower, upper), where None leaves a side open."""
    try:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"give a pair (lower, upper), not {pair!r}")
        lower = -math.inf if pair[0] is None else convert(pair[0])
        upper = math.inf if pair[1] is None else convert(pair[1])
        if not lower <= upper:
            raise InputError(f"{pair[0]} is above {pair[1]}")
    except InputError as error:
        raise InputError(f"the bounds of {key}: {error}") from None
    return lower, upper
