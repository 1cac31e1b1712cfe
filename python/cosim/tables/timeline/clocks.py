"""Finds the columns that hold the time."""

from __future__ import annotations

import itertools
import re

from cosim.errors import InputError, unknown_name
from cosim.tables.columns import RawColumn
from cosim.tables.headings import TIME_UNITS, folded, is_time_name
from cosim.tables.options import option
from cosim.tables.stamps import first_stamp

Clock = list[RawColumn]
"""One column, or one of dates and one of times of day."""

_TAG_AND_TIME = re.compile(
    r"(.+?)[ ._:-]+(?:time(?:stamp)?|zeit)|time(?:stamp)?(?:[ ._:-]+|(?=\d))(.+)", re.I
)


def find_clocks(columns: list[RawColumn], chosen: str | None) -> list[Clock]:
    """One for the table, or one for each tag, or none."""
    found = _chosen(columns, chosen) if chosen else _likely(columns)
    stamps = [(each, first) for each in columns if (first := first_stamp(each.cells))]
    dates = [each for each, first in stamps if first.clock is None]
    clocks = [each for each, first in stamps if first.date is None]
    if not dates and len(clocks) == 1:  # a workbook gives its dates a time of midnight
        dates = [c for c, first in stamps if first.date and first.clock == 0 and c in found]
    if len(dates) == len(clocks) > 0 and all(each in dates + clocks for each in found):
        pairs = [list(pair) for pair in zip(dates, clocks, strict=True)]
        if len(pairs) == 1 or served_columns(pairs, columns):
            return pairs
    if all(each.cells == found[0].cells for each in found[1:]):
        return [found[:1]] if found else []
    singles = [[each] for each in found]
    names = {folded(each.name) for each in found if tag_of(each) is None}
    unnamed = all(first_stamp(each.cells) and not is_time_name(each.name) for each in found)
    if (len(names) <= 1 or unnamed) and served_columns(singles, columns):
        return singles
    raise InputError(
        f"{' and '.join(each.heading for each in found)} hold different times. "
        f"Choose one by its name or number with {option('time_column')}."
    )


def tag_of(time_column: RawColumn) -> str | None:
    """FIC101 for "FIC101 Time", and 1 for the Time.1 that a second Time is renamed to."""
    match = _TAG_AND_TIME.fullmatch(time_column.name)
    return (match[1] or match[2]) if match and not is_time_name(time_column.name) else None


def _chosen(columns: list[RawColumn], name: str) -> list[RawColumn]:
    found = [c for c in columns if folded(name) in (folded(c.name), folded(c.heading))]
    found = [c for c in found if c.name == name] or found
    if not (found := found or [each for each in columns if each.has_number(name)]):
        raise unknown_name("time_column", name, [each.name for each in columns])
    return found


def _likely(columns: list[RawColumn]) -> list[RawColumn]:
    # Beside WinCC's TimeString, Time_ms counts millionths of a day.
    if wincc := [each for each in columns if folded(each.name) == "timestring"]:
        return wincc
    named = [each for each in columns if is_time_name(each.name)]
    # A number called "Batch time" beside the time is a measurement.
    tagged = [
        each for each, after in itertools.pairwise(columns)
        if (tag := tag_of(each)) and (
            tag.isdigit()
            or (after.name.startswith((tag, "Value")) and (not named or first_stamp(each.cells)))
        )
    ]  # fmt: skip
    together = [each for each in columns if each in named + tagged]
    if len(together) > 1 and served_columns([[each] for each in together], columns):
        named = together
    return (
        named
        or [each for each in columns if first_stamp(each.cells)]
        or [each for each in columns if each.name == "t"]
        or [each for each in columns if folded(each.name) in TIME_UNITS and len(each.name) > 2]
    )


def served_columns(clocks: list[Clock], columns: list[RawColumn]) -> list[list[RawColumn]] | None:
    """The columns of each clock: those after it, or in all cases those before it.

    None if some clock has none, or if it is not clear to which a column belongs.
    """
    pieces: list[list[RawColumn]] = [[]]
    for column in columns:
        if any(column is clock[0] for clock in clocks):
            pieces.append([])
        elif not any(column in clock for clock in clocks):
            pieces[-1].append(column)
    is_index = all(each.has_number(each.name) for each in pieces[0])
    served = pieces[1:] if pieces[-1] and is_index else [] if pieces[-1] else pieces[:-1]
    if not (served and all(served)):
        return None
    # Beside a general time, "Lab time" is that of Lab alone.
    for clock, own in zip(clocks[1:], served[1:], strict=True):
        if (tag := tag_of(clock[0])) and not tag.isdigit() and is_time_name(clocks[0][0].name):
            served[0] += [each for each in own if not each.name.startswith(tag)]
            own[:] = [each for each in own if each.name.startswith(tag)]
    return served
