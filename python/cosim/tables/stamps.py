"""Dates and times of day, in any of their usual spellings."""

from __future__ import annotations

import datetime as dt
import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.spool import Floats
from cosim.tables.columns import Letters, Rows
from cosim.tables.numerals import Cell, is_number

HOUR, DAY = 3600, 86400
_EPOCH = dt.date(1970, 1, 1).toordinal()
# English, then the German, French and Spanish names that begin differently.
_MONTHS = (
    "jan ene", "feb fév", "mar mär mrz", "apr avr abr", "may mai", "jun juin",
    "jul juil", "aug aoû ago", "sep", "oct okt", "nov", "dec dez déc dic",
)  # fmt: skip
_WORD = r"[^\W\d_]{3,9}"
_STAMP = re.compile(
    rf"""(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?
        (?P<date>(?:\d{{1,4}}|{_WORD})[-/.\s]+(?:\d{{1,2}}|{_WORD})[-/.,\s]+\d{{1,4}}|\d{{8}}(?=[t\s_])))?
    (?:(?(date)[t\s,_]+)
        (?P<hour>\d+?)(?P<colon>:|(?(date)[-.]?|:))(?P<minute>\d\d)
        (?:(?P=colon)(?P<second>\d\d))?(?:(?:[.,]|:(?=\d{{3}}))(?P<fraction>\d+))?
        \s*(?:(?P<half>[ap])\.?m\.?)?
        \s*(?P<zone>[a-z]{{1,4}})?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?
    )?""",
    re.VERBOSE,
)
_DAYS_AND_CLOCK = re.compile(r"\s*(\d+) days?,? (\d+:\d\d:[\d.]+)\s*")
_MINUTES_AND_SECONDS = re.compile(r"(?<=\d:)\d\d:\d\d(?:[.,]\d+)?")
# As C and Java print it: Thu Mar 14 10:00:00 PDT 2024.
_YEAR_LAST = re.compile(r"\w{3} (\w{3} +\d\d?) (\d\d:[\d:.]+(?: \S+)?) (\d{4})\s*")
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2,
    "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "est": -5, "edt": -4, "cst": -6, "cdt": -5,
    "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip


class Stamp(NamedTuple):
    date: str | None
    clock: float | None
    """Seconds since midnight."""
    offset: int | None
    """Seconds ahead of UTC."""


def stamp(cell: Cell) -> Stamp | None:
    if isinstance(cell, str) and "day" in cell and (span := _DAYS_AND_CLOCK.fullmatch(cell)):
        rest = stamp(span[2])
        return rest and Stamp(None, int(span[1]) * DAY + (rest.clock or 0), None)
    if isinstance(cell, str) and cell[3:4] == " " and (parts := _YEAR_LAST.fullmatch(cell)):
        cell = "{0} {2} {1}".format(*parts.groups())
    match = _STAMP.fullmatch(cell.strip().lower()) if isinstance(cell, str) else None
    if match is None or not match[0]:
        return None
    date, hour, _, minute, second, fraction, half, zone, sign, hours, minutes = match.groups()
    if date and not any(day_number(date, order) is not None for order in ("dmy", "mdy", "ymd")):
        return None
    if hour is None:
        return Stamp(date, None, None)
    if zone not in (None, *_ZONE_HOURS) or int(minute) > 59 or int(second or 0) > 60:
        return None
    if int(hour) > (12 if half else 24 if date else 10**6):
        return None
    whole = (int(hour) % 12 + 12 * (half == "p") if half else int(hour)) * 60 + int(minute)
    # With a fraction and no seconds, 12:34.5 is minutes and seconds.
    if second or not fraction:
        whole = whole * 60 + int(second or 0)
    offset = _ZONE_HOURS[zone] * 3600 if zone else None
    if sign:
        offset = int(f"{sign}1") * (int(hours) * 3600 + int(minutes or 0) * 60)
    return Stamp(date, whole + float(f"0.{fraction or 0}"), offset)


def is_value(cell: Cell) -> bool:
    return is_number(cell) or stamp(cell) is not None


def first_stamp(cells: Sequence[Cell]) -> Stamp | None:
    return stamp(next((cell for cell in cells[:20] if is_value(cell)), ""))


def stamp_runs(cells: Sequence[Cell]) -> tuple[Rows, Floats]:
    """The rows that `stamp` must read, and the seconds from each row back to the last of these.

    Among `Letters`, neighbours that differ only in minutes and seconds form a run.
    """
    count, first = len(cells), str(cells[0])
    each_alone = np.arange(count), np.zeros(count)
    if not (isinstance(cells, Letters) and (match := _MINUTES_AND_SECONDS.search(first))):
        return each_alone
    letters = cells.matrix.copy()
    places = [place for place in range(*match.span()) if first[place].isdigit()]
    digits = letters[:, places] - np.uint8(ord("0"))
    if digits.max() > 9 or digits[:, [0, 2]].max() > 5:
        return each_alone
    seconds = digits.astype(float) @ [600, 60, 10, 1, *(0.1 ** np.arange(1, len(places) - 3))]
    letters[:, places] = 0
    rests = letters.view(f"V{len(first)}")[:, 0]
    starts = np.flatnonzero(np.append(True, rests[1:] != rests[:-1]))
    return starts, seconds - np.repeat(seconds[starts], np.diff(starts, append=count))


@functools.lru_cache(maxsize=4096)
def day_number(date: str, order: str) -> int | None:
    """Days since 1970, if the date exists with its parts in `order`."""
    parts = [date[:4], date[4:6], date[6:]] if date.isdigit() else re.findall(r"[^\W_]+", date)
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if not month.isdigit():
        found = [n for n, names in enumerate(_MONTHS, 1) if month.startswith((*names.split(),))]
        month = str(found[0]) if found else ""
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        return dt.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
