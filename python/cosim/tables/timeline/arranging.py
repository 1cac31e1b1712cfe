"""Puts the columns of a file, in whichever layout, on one axis of time."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from cosim.errors import InputError
from cosim.spool import Floats
from cosim.tables.columns import RawColumn, Rows
from cosim.tables.headings import TIME_UNITS, folded
from cosim.tables.options import option
from cosim.tables.quality import is_quality, with_own_quality
from cosim.tables.timeline import historians
from cosim.tables.timeline.clocks import Clock, find_clocks
from cosim.tables.timeline.historians import Series
from cosim.tables.timeline.ordering import (
    blank_text_rows,
    counted_rows,
    doubt_untimed,
    ordered_rows,
)
from cosim.tables.timeline.seconds import Times, read_times
from cosim.tables.values import ValueReader


@dataclass(eq=False)
class Signal:
    column: RawColumn
    rows: Rows
    """The cells that count, oldest first."""
    places: Rows
    """Where each of them is in the table's time."""


@dataclass
class Timeline:
    time: Floats
    signals: list[Signal]
    time_columns: list[RawColumn] = field(default_factory=list)
    shared_quality: list[RawColumn] = field(default_factory=list)
    """Flags that belong to no one column."""
    unix_origin: float | None = None


def arrange(reader: ValueReader) -> Timeline:
    columns = reader.columns
    if reader.sheet.is_simulated:
        return _simulated(reader)
    clocks = find_clocks(columns, reader.options.get("time_column"))
    if len(clocks) > 1:
        blank_text_rows(reader, clocks[0][0])
        return _merged(reader, *historians.by_clock(columns, clocks))
    if clocks:
        return _on_clock(reader, clocks[0])
    if "sample_time" in reader.options:
        return _side_by_side(columns, *counted_rows(reader))
    return _on_first_column(reader)


def _simulated(reader: ValueReader) -> Timeline:
    time = reader.numbers(reader.columns[0])
    rows = np.flatnonzero(time >= np.fmax.accumulate(time))
    if len(rows) < len(time):
        reader.doubt(f"rows that go back in time were left out: {len(time) - len(rows)}.")
    places = np.arange(len(rows))
    return Timeline(time[rows], [Signal(each, rows, places) for each in reader.columns[1:]])


def _on_clock(reader: ValueReader, clock: Clock) -> Timeline:
    blank_text_rows(reader, clock[0])
    columns = [each for each in reader.columns if each not in clock]
    if series := historians.by_row(reader, columns, clock):
        return _merged(reader, clock, series)
    times = read_times(reader, clock)
    doubt_untimed(reader, reader.columns, times.seconds)
    rows, time = ordered_rows(reader, clock[-1], times, np.arange(len(times.seconds)))
    timeline = _side_by_side(columns, rows, time)
    timeline.time_columns = clock
    return _from_zero(timeline, times)


def _on_first_column(reader: ValueReader) -> Timeline:
    first = reader.columns[0]
    if first.unit in TIME_UNITS:
        return _on_clock(reader, [first])
    name = f"column {first.name}" if reader.sheet.numbered else first.name
    advice = f"Set {option('sample_time')} if no column is, or {option('time_column')} to choose"
    try:
        values = reader.numbers(first)
    except InputError:
        values = np.full(1, np.nan)
    steps = np.diff(values[~np.isnan(values)])
    # At most every second row is a jump, but a measurement at rest repeats itself.
    rests = (steps[1:] == 0) & (steps[:-1] == 0)
    is_ordered = (steps >= 0).all() or (steps <= 0).all()
    if np.isnan(values).all() or not is_ordered or rests.sum() > max(2, len(steps) / 20):
        raise InputError(
            f"no column is called time, and {name} does not run like one, so it is not the time. "
            f"{advice}."
        )
    if not (folded(first.name) == "t" and np.allclose(steps, steps[:1], 0.1)):
        reader.doubt(
            f"no column is called time, so {name} is taken as the time. {advice}, and "
            f"{option('time_unit')} if its numbers are not seconds."
        )
    return _on_clock(reader, [first])


def _side_by_side(columns: list[RawColumn], rows: Rows, time: Floats) -> Timeline:
    places = np.arange(len(rows))
    signals = [Signal(each, rows, places) for each in with_own_quality(columns, alone=False)]
    taken = [each.quality for each in columns if each.quality]
    shared = [each for each in columns if is_quality(each) and each not in taken]
    return Timeline(time, signals, shared_quality=shared)


def _merged(reader: ValueReader, clock: Clock, series: list[Series]) -> Timeline:
    """The table has each time that any tag has, and twice where a tag jumps."""
    numbers = np.full(len(clock[0].cells), -1)
    for number, each in enumerate(series):
        numbers[each.rows] = number
    times = read_times(reader, clock, numbers)
    keys, cells = [], []
    for each in series:
        doubt_untimed(reader, each.columns, times.seconds[each.rows])
        rows, time = ordered_rows(reader, clock[-1], times, each.rows)
        repeats = np.arange(len(time)) - np.searchsorted(time, time)
        keys.append(time + 1j * repeats)  # which sorts by time first
        cells.append(np.searchsorted(each.rows, rows))
    if "sample_time" in reader.options and len({*map(len, keys)} - {0}) > 1:
        raise InputError("its tags differ in their number of samples, so sample_time does not fit")
    instants = np.unique(np.concatenate(keys))
    signals = [
        Signal(column, rows, np.searchsorted(instants, key))
        for each, rows, key in zip(series, cells, keys, strict=True)
        for column in each.columns
        if len(rows)
    ]
    return _from_zero(Timeline(instants.real.copy(), signals), times)


def _from_zero(timeline: Timeline, times: Times) -> Timeline:
    """Rows that were spread or left out may have moved the first time."""
    start = float(timeline.time[0]) if times.is_clock else 0.0
    if start:
        timeline.time = (timeline.time - start).round(9)
    if times.unix_origin is not None:
        timeline.unix_origin = times.unix_origin + start
    return timeline
