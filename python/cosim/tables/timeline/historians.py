"""Exports in which the tags have no times in common: a row, or a column of times, for each."""

from __future__ import annotations

import itertools
import re
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.tables.columns import Numbers, RawColumn, Rows
from cosim.tables.header_rows import UNIT_NAME, VALUE_NAME
from cosim.tables.headings import TAG_NAME, folded, is_tag, tidy_unit
from cosim.tables.numerals import Cell, is_number
from cosim.tables.options import option
from cosim.tables.quality import is_quality, with_own_quality
from cosim.tables.stamps import is_value
from cosim.tables.timeline.clocks import Clock, served_columns, tag_of
from cosim.tables.timeline.seconds import read_times
from cosim.tables.values import ValueReader, truth_values

_LOOSE_TAG_NAME = re.compile(r"name|variable|signal|sensor|channel|item|point|parameter|_?field")


class Series(NamedTuple):
    """Columns that have the same times."""

    columns: list[RawColumn]
    rows: Rows
    """Where their cells are in the clock of all the series."""


def by_clock(columns: list[RawColumn], clocks: list[Clock]) -> tuple[Clock, list[Series]]:
    """The clocks joined, one below the other, and the columns of each."""
    if len({clock[0].unit for clock in clocks}) > 1:
        raise InputError(f"its times differ in unit. Choose one with {option('time_column')}.")
    count, series = len(columns[0].cells), []
    served = served_columns(clocks, columns) or []
    for number, (clock, own) in enumerate(zip(clocks, served, strict=True)):
        _name_values(own, clock[0])
        rows = np.arange(number * count, (number + 1) * count)
        series.append(Series(with_own_quality(own, alone=True), rows))
    joined = [
        replace(
            parts[0],
            cells=[cell for part in parts for cell in part.cells],
            lines=[line for part in parts for line in part.lines],
        )
        for parts in zip(*clocks, strict=True)
    ]
    return joined, series


def _name_values(columns: list[RawColumn], time: RawColumn) -> None:
    """The tag may stand only above the times."""
    tag = tag_of(time) or ("" if re.search("time|date|zeit", folded(time.name)) else time.name)
    values = [each for each in columns if not is_quality(each)]
    if len(values) == 1 and tag and not tag.isdigit():
        (column,) = values
        column.other_names += (tag,)
        if VALUE_NAME.fullmatch(folded(column.name)) or column.has_number(column.name):
            column.heading = column.name = tag


def by_row(reader: ValueReader, columns: list[RawColumn], clock: Clock) -> list[Series] | None:
    """The tags of a table with one column that names them and one for all their values."""
    # A description or a unit may tell the tags apart too, but is not their name.
    for labels in sorted(
        filter(_may_name_tags, columns),
        key=lambda each: (each not in _named(columns, TAG_NAME), not is_tag(_text(each.cells[0]))),
    ):
        rest = [each for each in columns if each is not labels]
        values = _named(rest, VALUE_NAME) or [
            each for each in rest if not is_quality(each) and any(map(is_number, each.cells[:50]))
        ]
        tags: dict[str, list[int]] = {}
        for row, cell in enumerate(labels.cells):
            tags.setdefault(_text(cell), []).append(row)
        # WinCC notes its own starts and stops under such names.
        tags = {tag: rows for tag, rows in tags.items() if tag and not tag.startswith("$RT_")}
        if len(tags) == 1 and values and TAG_NAME.fullmatch(folded(labels.name)):
            values[0].other_names += (*tags,)
            values[0].unit = values[0].unit or _unit(reader, rest, np.arange(len(labels.cells)))
            with_own_quality([values[0], *filter(is_quality, rest)], alone=True)
        elif len(tags) > 1 and values and _names_tags(reader, labels, tags, values, clock):
            return [
                _series(reader, tag, np.array(rows), values, rest) for tag, rows in tags.items()
            ]
    return None


def _text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def _named(columns: list[RawColumn], pattern: re.Pattern[str]) -> list[RawColumn]:
    return [each for each in columns if pattern.fullmatch(folded(each.name))]


def _may_name_tags(column: RawColumn) -> bool:
    if TAG_NAME.fullmatch(folded(column.name)):
        return True
    head = column.cells[:50]
    return not (
        isinstance(head, Numbers)
        or any(map(is_value, head))
        or is_quality(column)
        or (truth_values(head) is not None and any(map(_text, head)))
    )


def _names_tags(
    reader: ValueReader,
    labels: RawColumn,
    tags: dict[str, list[int]],
    values: list[RawColumn],
    clock: Clock,
) -> bool:
    """A mode or a batch is a word in each row too, but each has its turn."""
    count, names = sum(map(len, tags.values())), folded(labels.name)
    if count < 0.9 * len(labels.cells) and not TAG_NAME.fullmatch(names):
        return False
    has_value = bool(_named(values, VALUE_NAME))
    if TAG_NAME.fullmatch(names) and has_value:
        return True
    times = list(zip(*(each.cells for each in clock), strict=True))
    shared = sum(len({times[row] for row in rows}) for rows in tags.values())
    if shared - len({*times}) > max(2, count / 3) and 2 * len(tags) <= count:
        return True
    turns = np.array([a != b for a, b in itertools.pairwise(labels.cells)])
    if turns.sum() < len(tags):
        return _begin_again(reader, clock, turns)
    is_named = TAG_NAME.fullmatch(names) or (has_value and _LOOSE_TAG_NAME.fullmatch(names))
    take_turns = len(values) == 1 and all(map(is_tag, tags)) and turns.sum() > count / 3
    return bool(is_named or take_turns)


def _begin_again(reader: ValueReader, clock: Clock, turns: NDArray[np.bool_]) -> bool:
    """The times go back where the word changes, and nowhere else."""
    trial = ValueReader(reader.label, reader.sheet, reader.options)
    with warnings.catch_warnings(action="ignore"):
        steps = np.diff(read_times(trial, clock, np.append(0, turns.cumsum())).seconds)
    return any(
        (way * steps[turns] < 0).any() and not (way * steps[~turns] < 0).any() for way in (1, -1)
    )


def _series(
    reader: ValueReader, tag: str, rows: Rows, values: list[RawColumn], rest: list[RawColumn]
) -> Series:
    flags = sorted(filter(is_quality, rest), key=lambda each: "opc" not in folded(each.name))
    quality = flags[0].take(rows) if flags else None
    parts = [each.take(rows) for each in values]
    if _named(parts, VALUE_NAME):  # there may be one for each type
        parts = [each for each in parts if any(map(is_number, each.cells))][:1] or parts[:1]
    descriptions = _named(rest, re.compile("descr.*|beschreibung|comment"))
    others = tuple(_text(each.cells[rows[0]]) for each in descriptions)
    unit, columns = _unit(reader, rest, rows), []
    for column in parts:
        name = tag if len(parts) == 1 else f"{tag}.{column.name}"
        columns.append(
            replace(
                column, heading=name, name=name, unit=unit or column.unit, quality=quality,
                other_names=others,
            )
        )  # fmt: skip
    return Series(columns, rows)


def _unit(reader: ValueReader, columns: list[RawColumn], rows: Rows) -> str | None:
    for column in _named(columns, UNIT_NAME)[:1]:
        units = {tidy_unit(_text(column.cells[row])): row for row in rows[::-1].tolist()}
        firsts = sorted((row, unit) for unit, row in units.items() if unit and not is_tag(unit))
        if len(firsts) > 1:
            text = f"is not {firsts[0][1]!r}, which this tag had before. Export it in one unit."
            raise reader.problem(column, firsts[1][0], text)
        return firsts[0][1] if firsts else None
    return None
