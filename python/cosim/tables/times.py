"""Finds the column of times, and turns it into seconds."""

from __future__ import annotations

import datetime as dt
import re
import zoneinfo
from collections.abc import Sequence

import numpy as np

from cosim.errors import InputError, unknown_name
from cosim.spool import Floats
from cosim.tables.headings import TIME_UNITS, folded, is_time_name
from cosim.tables.layout import RawColumn
from cosim.tables.numerals import is_mark
from cosim.tables.options import option
from cosim.tables.stamps import DAY, Stamp, day_number, is_value, stamp
from cosim.tables.values import ValueReader

_HOUR = 3600
# The years 1990 to 2080, as spreadsheets count days, and as Unix counts seconds.
_SERIAL_DAYS = (32874, 65746)
_UNIX_SECONDS = (6.3e8, 3.5e9)
_SERIAL_1970 = 25569
_USUAL_STEPS = (0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600)


def time_columns(reader: ValueReader) -> list[RawColumn]:
    """One column, or one of dates and one of times of day."""
    columns, chosen = reader.columns, reader.options.get("time_column")
    if chosen:
        found = [c for c in columns if folded(chosen) in (folded(c.name), folded(c.heading))]
        found = [c for c in found if c.name == chosen] or found
        if not found:
            raise unknown_name("time_column", chosen, [each.name for each in columns])
    else:
        found = (
            [each for each in columns if is_time_name(each.name)]
            or [each for each in columns if _first_stamp(each)]
            or [each for each in columns if each.name == "t"]
            or [each for each in columns if folded(each.name) in TIME_UNITS and len(each.name) > 2]
        )
    stamps = [(each, first) for each in columns if (first := _first_stamp(each))]
    dates = [each for each, first in stamps if first.clock is None]
    clocks = [each for each, first in stamps if first.date is None]
    if not dates and len(clocks) == 1:  # a workbook gives its dates a time of midnight
        dates = [c for c, first in stamps if first.date and first.clock == 0 and c in found]
    if len(dates) == len(clocks) == 1 and all(each in dates + clocks for each in found):
        return dates + clocks
    if not found:
        if folded(columns[0].name) != "t" and columns[0].unit not in TIME_UNITS:
            reader.doubt(
                f"no column is called time, so {columns[0].name} is taken as the time. "
                f"Set {option('time_column')} to choose, and {option('time_unit')} "
                "if its numbers are not seconds."
            )
        return [columns[0]]
    if any(each.cells != found[0].cells for each in found):
        raise InputError(
            f"the columns {', '.join(each.heading for each in found)} hold different times. "
            f"Give them different names and set {option('time_column')}."
            if len({each.heading for each in found}) == 1
            else f"{' and '.join(each.heading for each in found)} could each be the time. "
            f"Set {option('time_column')}."
        )
    return found[:1]


def _first_stamp(column: RawColumn) -> Stamp | None:
    return stamp(next((cell for cell in column.cells[:20] if is_value(cell)), ""))


def read_times(reader: ValueReader, columns: Sequence[RawColumn]) -> Floats:
    """Seconds, with NaN for the rows that have no time. Dates count from the earliest one."""
    if _first_stamp(columns[0]) is None:
        return _numeric_times(reader, columns[0])
    parts = [_stamps(reader, column) for column in columns]
    rows = [row for row, each in enumerate(zip(*parts, strict=True)) if all(each)]
    first, last = ([each for row in rows if (each := part[row])] for part in (parts[0], parts[-1]))
    clock = np.array([each.clock or 0.0 for each in last])
    offsets = np.array([each.offset or 0 for each in last])
    for kind, present in (("date", [s.date for s in first]), ("zone", [s.offset for s in last])):
        lacking = np.array([each is None for each in present])
        if lacking.any() and not lacking.all():
            text = f"has no {kind}, but other rows have one"
            raise reader.problem(columns[0], rows[int(lacking.argmax())], text)
    if first[0].date is None:
        seconds = _clock_times(reader, columns[0], clock)
    else:
        days = _days(reader, columns[0], rows, [each.date or "" for each in first], clock)
        if last[0].offset is None:
            offsets = _local_offsets(reader, days * DAY + clock, rows)
        seconds = (days - days[0]) * DAY - offsets + clock
    times = np.full(len(reader.lines), np.nan)
    times[rows] = np.round(seconds - seconds.min(), 6)
    return times


def _stamps(reader: ValueReader, column: RawColumn) -> list[Stamp | None]:
    stamps = [stamp(cell) for cell in column.cells]
    for row, each in enumerate(stamps):
        if each is None and not is_mark(column.cells[row]):
            raise reader.problem(column, row, "is not a date or a time")
    return stamps


def _clock_times(reader: ValueReader, column: RawColumn, clock: Floats) -> Floats:
    """Times with no date. They may pass midnight."""
    first = str(next(filter(is_value, column.cells))).strip()
    # A spreadsheet shows times with fractions of a second as mm:ss.0, without the hour.
    cycle = _HOUR if re.fullmatch(r"\d+:\d\d[.,]\d+", first) else DAY
    if re.fullmatch(r"\d+:\d\d", first):
        unit = folded(reader.options.get("time_unit") or column.unit or "")
        if unit in ("mm:ss", "min"):
            clock, cycle = clock / 60, _HOUR
        elif unit not in ("hh:mm", "h"):
            text = f"may be hours or minutes. Set {option('time_unit')} to h or min."
            raise reader.problem(column, 0, text)
    steps = np.diff(clock, prepend=clock[0])
    direction = -1 if np.median(steps) < 0 else 1
    return clock + direction * cycle * np.cumsum(direction * steps < -0.75 * cycle)


def _days(
    reader: ValueReader, column: RawColumn, rows: list[int], dates: list[str], clock: Floats
) -> Floats:
    chosen = reader.options.get("date_order")
    iso = re.match(r"\d{4}", dates[0])
    orders = ["ymd"] if iso else [chosen] if chosen else ["dmy", "mdy", "ymd"]
    if not chosen and re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", dates[0]):
        orders = ["dmy", "mdy"] if any(day_number(d, "dmy") is None for d in {*dates}) else ["dmy"]
    readings = [np.array([day_number(date, order) for date in dates], float) for order in orders]
    valid = [days for days in readings if not np.isnan(days).any()]
    if not valid:
        row = max(int(np.isnan(days).argmax()) for days in readings)
        text = f"does not fit the order of day, month and year in use. See {option('date_order')}."
        raise reader.problem(column, rows[row], text)

    def plausible(days: Floats) -> bool:
        steps = np.diff(days * DAY + clock)
        in_order = (steps >= -_HOUR).all() or (steps <= _HOUR).all()
        return bool(in_order and (abs(steps) < 360 * DAY).all())

    valid = [days for days in valid if plausible(days)] or valid
    # Within one day, both orders give the same times.
    for other in valid[1:]:
        if (differs := other - other[0] != valid[0] - valid[0][0]).any():
            text = f"may have the day or the month first. Set {option('date_order')}."
            raise reader.problem(column, rows[int(differs.argmax())], text)
    return valid[0]


def _local_offsets(reader: ValueReader, local: Floats, rows: list[int]) -> Floats:
    name = reader.options.get("timezone")
    if name is None:
        _warn_of_summer_time(reader, local, rows)
        return np.zeros(len(local))
    try:
        zone = zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise unknown_name("timezone", name, sorted(zoneinfo.available_timezones())) from None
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


def _warn_of_summer_time(reader: ValueReader, local: Floats, rows: list[int]) -> None:
    steps = abs(np.diff(local))
    if len(steps) < 3:
        return
    usual = np.median(steps)
    at_night = np.maximum(local[1:], local[:-1]) % DAY <= 4 * _HOUR + usual
    # Where samples are an hour or more apart, clocks that go back leave the rows in order.
    for shift, fault, way in ((_HOUR, "missing", "forward"), (-_HOUR, "repeated", "back")):
        shifted = at_night & (abs(steps - usual - shift) < min(usual, _HOUR) / 2)
        if shifted.any():
            reader.doubt(
                f"an hour is {fault} before line {reader.lines[rows[int(shifted.argmax()) + 1]]}. "
                f"If the clocks went {way} there, set {option('timezone')}."
            )


def _numeric_times(reader: ValueReader, column: RawColumn) -> Floats:
    times = reader.numbers(column)
    rows = np.flatnonzero(~np.isnan(times))
    if not len(rows):
        raise InputError(f"the column {column.name} has no times. Set {option('time_column')}.")
    chosen = reader.options.get("time_unit")
    factor = TIME_UNITS.get(folded(chosen or column.unit or column.name))
    if chosen and factor is None:
        raise unknown_name("time_unit", chosen, ["ms", "s", "min", "h", "d"])
    local = None if factor else _packed_dates(times[rows])
    if local is None and factor in (None, DAY):
        local = _serial_dates(reader, column, times[rows], sure=factor == DAY)
    if local is not None:
        seconds = local - _local_offsets(reader, local, rows.tolist())
        times[rows] = np.round(seconds - seconds.min(), 3)
        return times
    if factor is None and not column.unit and _are_day_fractions(times[rows]):
        _doubt_days(reader, column)
        return np.round(times * DAY, 3)
    first = float(times[rows].min())
    for scale in (1.0, 1e-3, 1e-6, 1e-9) if factor is None else () if chosen else (factor,):
        if _UNIX_SECONDS[0] < first * scale < _UNIX_SECONDS[1]:
            return np.round((times - first) * scale, 6)
    if factor is None and column.unit:
        raise InputError(
            f"{column.unit!r}, the unit of {column.name}, is not one of time. "
            f"Set {option('time_unit')} or {option('time_column')}."
        )
    factor = factor or 1.0
    return times * factor if factor >= 1 else times / round(1 / factor)


def _packed_dates(values: Floats) -> Floats | None:
    """Seconds since 1970, if all numbers are like 20240301, 202403010630 or 20240301063000."""
    padding = {8: 10**6, 12: 100, 14: 1}.get(len(f"{values[0]:.0f}"))
    if padding is None or (padding > 1 and (values % 1).any()):
        return None
    dates, clock = np.divmod(values * padding, 10**6)
    hours, minutes, seconds = clock // 10**4, clock // 100 % 100, clock % 100
    if not (1990e4 < dates.min() <= dates.max() < 2080e4):
        return None
    days = np.array([day_number(f"{date:.0f}", "ymd") for date in dates.tolist()], float)
    if np.isnan(days).any() or hours.max() > 24 or minutes.max() > 59 or seconds.max() >= 61:
        return None
    local: Floats = days * DAY + hours * _HOUR + minutes * 60 + seconds
    return local


def _serial_dates(
    reader: ValueReader, column: RawColumn, values: Floats, *, sure: bool
) -> Floats | None:
    """Seconds since 1970, if the numbers are a spreadsheet's days."""
    if not (_SERIAL_DAYS[0] < values.min() and values.max() < _SERIAL_DAYS[1]):
        return None
    if not sure:
        steps = np.diff(np.unique(values))
        if not len(steps) or (step := float(np.median(steps))) > 1:
            return None
        # Seconds come in round steps. Days do not, but their long steps are whole hours.
        is_round = abs(float(f"{step:.1e}") / step - 1) < 1e-5
        like_seconds = is_round or (step > 0.05 and abs(24 * step - round(24 * step)) > 1e-3)
        if like_seconds and folded(column.name) not in ("date", "datum"):
            reader.doubt(
                f"{column.name} is read as seconds. "
                f"If it has spreadsheet dates, set {option('time_unit')} to d."
            )
            return None
        _doubt_days(reader, column)
    start = (values.min() - _SERIAL_1970) * DAY
    seconds = (values - values.min()) * DAY
    whole = abs(seconds - seconds.round()).max() < 0.1 and seconds.max() > 1
    local: Floats = round(start) + seconds.round(0 if whole else 3)
    return local


def _are_day_fractions(values: Floats) -> bool:
    """A spreadsheet's times without their format. Nobody samples every 1/86400 s."""
    steps = np.diff(np.unique(values)) * DAY
    return bool(len(steps) and np.isclose(np.median(steps), _USUAL_STEPS, rtol=1e-4).any())


def _doubt_days(reader: ValueReader, column: RawColumn) -> None:
    reader.doubt(
        f"{column.name} is read as spreadsheet dates, which count days. "
        f"If it has seconds, set {option('time_unit')}."
    )
