"""Turns a column of times into seconds."""

from __future__ import annotations

import datetime as dt
import itertools
import re
import zoneinfo
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, unknown_name
from cosim.spool import Floats
from cosim.tables.columns import RawColumn, Rows
from cosim.tables.headings import TIME_UNITS, folded
from cosim.tables.numerals import is_mark
from cosim.tables.options import option
from cosim.tables.stamps import (
    DAY,
    HOUR,
    Stamp,
    day_number,
    first_stamp,
    is_value,
    stamp,
    stamp_runs,
)
from cosim.tables.timeline.serial_dates import (
    are_day_fractions,
    doubt_days,
    packed_dates,
    serial_dates,
)
from cosim.tables.values import ValueReader

_UNIX_SECONDS = (6.3e8, 3.5e9)  # the years 1990 to 2080


class Times(NamedTuple):
    seconds: Floats
    """NaN for the rows that have no time."""
    is_clock: bool = False
    """They were dates or times of day, and count from the earliest."""
    unix_origin: float | None = None
    """The Unix time of 0, where the file tells it."""


class _Stamps(NamedTuple):
    distinct: list[Stamp]
    which: NDArray[np.intp]
    """The stamp of each row, or -1."""
    later: Floats
    """The seconds by which each row is after its stamp."""


def read_times(
    reader: ValueReader, columns: Sequence[RawColumn], series: Rows | None = None
) -> Times:
    """`columns` is one, or one of dates and one of times of day.

    Rows with the same number in `series` belong to one tag, and only these are in order.
    """
    column = columns[0]
    series = np.zeros(len(column.cells), np.intp) if series is None else series
    if first_stamp(column.cells) is None:
        return _numeric_times(reader, column, series)
    parts = [_stamps(reader, each) for each in columns]
    first, last = parts[0], parts[-1]
    rows, groups = _by_series(np.flatnonzero((first.which >= 0) & (last.which >= 0)), series)
    used, which = np.unique(first.which[rows], return_inverse=True)
    dates = [first.distinct[each].date or "" for each in used.tolist()]
    clocks = np.array([(each.clock or 0, each.offset) for each in last.distinct], float)
    clock, offsets = clocks[last.which[rows]].T
    clock = clock + last.later[rows] + _milliseconds(reader, columns[-1])[rows] / 1000
    for kind, lacking in (
        ("date", np.array([not date for date in dates])[which]),
        ("zone", np.isnan(offsets)),
    ):
        if lacking.any() and not lacking.all():
            text = f"has no {kind}, but other rows have one"
            raise reader.problem(column, rows[lacking.argmax()], text)
    is_zoned, start = not np.isnan(offsets[0]), None
    if not dates[0]:
        seconds = _clock_times(reader, column, clock, groups)
    else:
        days = _days(reader, column, rows, dates, which, clock, groups)
        if not is_zoned:
            offsets = _local_offsets(reader, column, days * DAY + clock, rows, groups)
        seconds = (days - days[0]) * DAY - offsets + clock
        if is_zoned or "timezone" in reader.options:
            start = float(days[0] * DAY + seconds.min())
    times = np.full(len(column.cells), np.nan)
    times[rows] = np.round(seconds - seconds.min(), 6)
    return Times(times, True, start)


def on_clock_of(start: float, time: Floats, unix_origin: float | None) -> Floats:
    """Times that count from `unix_origin`, for a run that may start on the Unix clock itself."""
    return time + unix_origin if unix_origin and start > unix_origin / 2 else time


def _by_series(rows: Rows, series: Rows) -> tuple[Rows, list[slice]]:
    """The rows tag by tag, and where each tag's are among them."""
    rows = rows[np.argsort(series[rows], kind="stable")]
    ends = [*(np.flatnonzero(np.diff(series[rows])) + 1), len(rows)]
    return rows, list(map(slice, [0, *ends], ends))


def _milliseconds(reader: ValueReader, clock: RawColumn) -> Floats:
    """Some loggers write them into a column of their own, after the time."""
    for before, column in itertools.pairwise(reader.columns):
        if before is clock and re.fullmatch("millitm|msec|millisec(?:ond)?s?", folded(column.name)):
            values = np.nan_to_num(reader.numbers(column))
            if values.min() >= 0 and values.max() < 1000:
                return values
    return np.zeros(len(clock.cells))


def _stamps(reader: ValueReader, column: RawColumn) -> _Stamps:
    starts, later = stamp_runs(column.cells)
    distinct, numbers = [], []
    for row in starts.tolist():
        if each := stamp(column.cells[row]):
            distinct.append(each)
        elif not is_mark(column.cells[row]):
            raise reader.problem(column, row, "is not a date or a time")
        numbers.append(len(distinct) - 1 if each else -1)
    return _Stamps(distinct, np.repeat(numbers, np.diff(starts, append=len(later))), later)


def _clock_times(
    reader: ValueReader, column: RawColumn, clock: Floats, groups: list[slice]
) -> Floats:
    """Times with no date. They may pass midnight."""
    first = str(next(filter(is_value, column.cells))).strip()
    # A spreadsheet shows times with fractions of a second as mm:ss.0, without the hour.
    cycle = HOUR if re.fullmatch(r"\d+:\d\d[.,]\d+", first) else DAY
    if re.fullmatch(r"\d+:\d\d", first):
        unit = folded(reader.options.get("time_unit") or column.unit or "")
        if unit in ("mm:ss", "min"):
            clock, cycle = clock / 60, HOUR
        elif unit not in ("hh:mm", "h"):
            text = f"may be hours or minutes. Set {option('time_unit')} to h or min."
            raise reader.problem(column, 0, text)
    direction = -1 if np.median(np.diff(clock, prepend=clock[0])) < 0 else 1
    parts = []
    for part in (clock[group] for group in groups):
        turns = np.cumsum(direction * np.diff(part, prepend=part[0]) < -0.75 * cycle)
        parts.append(part + cycle * (direction * turns + round((clock[0] - part[0]) / cycle)))
    return np.concatenate(parts)


def _days(
    reader: ValueReader,
    column: RawColumn,
    rows: Rows,
    dates: list[str],
    which: Rows,
    clock: Floats,
    groups: list[slice],
) -> Floats:
    """The day of each of `rows`, whose date is `dates[which]`."""
    chosen = reader.options.get("date_order")
    iso = re.match(r"\d{4}", dates[0])
    orders = ["ymd"] if iso else [chosen] if chosen else ["dmy", "mdy", "ymd"]
    if not chosen and re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", dates[0]):
        orders = ["dmy", "mdy"] if any(day_number(d, "dmy") is None for d in {*dates}) else ["dmy"]
    readings = [np.array([day_number(d, order) for d in dates], float)[which] for order in orders]
    valid = [days for days in readings if not np.isnan(days).any()]
    if not valid:
        row = max(int(np.isnan(days).argmax()) for days in readings)
        text = f"does not fit the order of day, month and year in use. See {option('date_order')}."
        raise reader.problem(column, rows[row], text)

    def plausible(days: Floats) -> bool:
        steps = np.concatenate([np.diff(days[each] * DAY + clock[each]) for each in groups])
        in_order = (steps >= -HOUR).all() or (steps <= HOUR).all()
        return bool(in_order and (abs(steps) < 360 * DAY).all())

    valid = [days for days in valid if plausible(days)] or valid
    # Within one day, both orders give the same times.
    for other in valid[1:]:
        if (differs := other - other[0] != valid[0] - valid[0][0]).any():
            text = f"may have the day or the month first. Set {option('date_order')}."
            raise reader.problem(column, rows[int(differs.argmax())], text)
    return valid[0]


def _local_offsets(
    reader: ValueReader, column: RawColumn, local: Floats, rows: Rows, groups: list[slice]
) -> Floats:
    name = reader.options.get("timezone")
    if name is None:
        longest = max(groups, key=lambda each: each.stop - each.start)
        _warn_of_summer_time(reader, column, local[longest], rows[longest])
        return np.zeros(len(local))
    try:
        zone = zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise unknown_name("timezone", name, sorted(zoneinfo.available_timezones())) from None
    return np.concatenate([_zone_offsets(zone, local[each]) for each in groups])


def _zone_offsets(zone: dt.tzinfo, local: Floats) -> Floats:
    direction = -1 if local[-1] < local[0] else 1
    offsets, latest = [], -np.inf
    for seconds in local[::direction].tolist():
        moment = dt.datetime(1970, 1, 1, tzinfo=zone) + dt.timedelta(seconds=seconds)
        first, second = ((moment.replace(fold=n).utcoffset() or dt.timedelta()) for n in (0, 1))
        # Of an hour that happens twice, take the second only when the first has passed.
        offset = (first if seconds - first.total_seconds() > latest else second).total_seconds()
        offsets.append(offset)
        latest = seconds - offset
    return np.array(offsets[::direction])


def _warn_of_summer_time(reader: ValueReader, column: RawColumn, local: Floats, rows: Rows) -> None:
    steps = abs(np.diff(local))
    if len(steps) < 3:
        return
    usual = np.median(steps)
    at_night = np.maximum(local[1:], local[:-1]) % DAY <= 4 * HOUR + usual
    # Where samples are an hour or more apart, clocks that go back leave the rows in order.
    for shift, fault, way in ((HOUR, "missing", "forward"), (-HOUR, "repeated", "back")):
        shifted = at_night & (abs(steps - usual - shift) < min(usual, HOUR) / 2)
        if shifted.any():
            reader.doubt(
                f"an hour is {fault} before line {column.lines[rows[int(shifted.argmax()) + 1]]}. "
                f"If the clocks went {way} there, set {option('timezone')}."
            )


def _numeric_times(reader: ValueReader, column: RawColumn, series: Rows) -> Times:
    times = reader.numbers(column)
    rows, groups = _by_series(np.flatnonzero(~np.isnan(times)), series)
    if not len(rows):
        raise InputError(f"the column {column.name} has no times. Set {option('time_column')}.")
    chosen = reader.options.get("time_unit")
    factor = TIME_UNITS.get(folded(chosen or column.unit or column.name))
    if chosen and factor is None:
        raise unknown_name("time_unit", chosen, ["ms", "s", "min", "h", "d"])
    local = None if factor else packed_dates(times[rows])
    if local is None and factor in (None, DAY):
        local = serial_dates(reader, column, times[rows], sure=factor == DAY)
    if local is not None:
        seconds = local - _local_offsets(reader, column, local, rows, groups)
        times[rows] = np.round(seconds - seconds.min(), 3)
        return Times(times, True)
    if factor is None and not column.unit and are_day_fractions(times[rows]):
        doubt_days(reader, column)
        return Times(np.round(times * DAY, 3))
    first = float(times[rows].min())
    for scale in (1.0, 1e-3, 1e-6, 1e-9) if factor is None else () if chosen else (factor,):
        if _UNIX_SECONDS[0] < first * scale < _UNIX_SECONDS[1]:
            origin = float(_scaled(np.array(first), scale))
            return Times(np.round((times - first) * scale, 6), True, origin)
    if factor is None and column.unit:
        raise InputError(
            f"{column.unit!r}, the unit of {column.name}, is not one of time. "
            f"Set {option('time_unit')} or {option('time_column')}."
        )
    factor = factor or 1.0
    return Times(_scaled(times, factor))


def _scaled(times: Floats, factor: float) -> Floats:
    """Dividing by 1000 is exact where multiplying by 0.001 is not."""
    return times * factor if factor >= 1 else times / round(1 / factor)
