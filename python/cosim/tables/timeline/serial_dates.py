"""Dates that are written as plain numbers: 20240301063000, or a spreadsheet's 45352.27."""

from __future__ import annotations

import numpy as np

from cosim.spool import Floats
from cosim.tables.columns import RawColumn
from cosim.tables.headings import folded
from cosim.tables.options import option
from cosim.tables.stamps import DAY, HOUR, day_number
from cosim.tables.values import ValueReader

_SERIAL_DAYS = (32874, 65746)  # the years 1990 to 2080
_SERIAL_1970 = 25569
_USUAL_STEPS = (0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600)


def packed_dates(values: Floats) -> Floats | None:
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
    local: Floats = days * DAY + hours * HOUR + minutes * 60 + seconds
    return local


def serial_dates(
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
        doubt_days(reader, column)
    start = (values.min() - _SERIAL_1970) * DAY
    seconds = (values - values.min()) * DAY
    whole = abs(seconds - seconds.round()).max() < 0.1 and seconds.max() > 1
    local: Floats = round(start) + seconds.round(0 if whole else 3)
    return local


def are_day_fractions(values: Floats) -> bool:
    """A spreadsheet's times without their format. Nobody samples every 1/86400 s."""
    steps = np.diff(np.unique(values[:5000])) * DAY
    return bool(len(steps) and np.isclose(np.median(steps), _USUAL_STEPS, rtol=1e-4).any())


def doubt_days(reader: ValueReader, column: RawColumn) -> None:
    reader.doubt(
        f"{column.name} is read as spreadsheet dates, which count days. "
        f"If it has seconds, set {option('time_unit')}."
    )
