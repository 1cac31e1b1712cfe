"""`read_table`, and the table that it returns."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, unknown_name
from cosim.files import read_bytes
from cosim.tables import sources
from cosim.tables.headings import folded, is_time_name, other_readings, split_unit, tidy_unit
from cosim.tables.layout import RawColumn, raw_column, split_grid
from cosim.tables.numerals import is_mark, is_number
from cosim.tables.options import TableOptions, checked, option
from cosim.tables.stamps import is_value
from cosim.tables.times import read_times, time_columns
from cosim.tables.values import Floats, ValueReader, truth_values

_USUAL_SENTINELS = (-999.0, -999.25, -9999.0, -99999.0, -32768.0)


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats
    """With the gaps filled."""
    unit: str | None
    gaps: NDArray[np.bool_]
    """The rows that had no value."""
    is_boolean: bool


class DataTable:
    """`table.time` is in seconds and never decreases; `table[name]` is a column of numbers.

    A name matches in any letter case, with or without the unit in its heading.
    """

    def __init__(self, reader: ValueReader, code_page_guessed: bool = False) -> None:
        self._reader, self._code_page_guessed = reader, code_page_guessed
        self.label = reader.label
        timing = time_columns(reader)
        self._columns = [each for each in reader.columns if all(each is not t for t in timing)]
        self._rows, self.time = _timed_rows(reader, timing)
        self._read: dict[tuple[int, bool], Column] = {}
        for name, unit in reader.options.get("units", {}).items():
            self._require(name).unit = tidy_unit(str(unit)) or None

    @property
    def names(self) -> list[str]:
        """The columns other than the time."""
        return [self._name(each) for each in self._columns]

    def _name(self, column: RawColumn) -> str:
        shared = sum(each.name == column.name for each in self._columns) > 1
        return column.heading if shared else column.name

    def __getitem__(self, name: str) -> Floats:
        return self.column(name).values

    def __contains__(self, name: str) -> bool:
        return bool(self._matches(name))

    def has_numbers(self, name: str) -> bool:
        """False for a column of remarks, dates or nothing."""
        cells = self._require(name).cells
        first = next((cell for cell in cells if not is_mark(cell)), None)
        return truth_values(cells) is not None or (first is not None and is_number(first))

    def _matches(self, name: str) -> list[RawColumn]:
        def spellings(column: RawColumn) -> set[str]:
            own = {column.heading, column.name}
            if self._code_page_guessed and not column.heading.isascii():
                headings = other_readings(column.heading)
                own |= headings | {split_unit(each)[0] for each in headings}
            return {folded(each) for each in own}

        return (
            [each for each in self._columns if name == each.heading]
            or [each for each in self._columns if name == each.name]
            or [each for each in self._columns if folded(name) in spellings(each)]
        )

    def _require(self, name: str) -> RawColumn:
        found = self._matches(name)
        if not found:
            hint = f" If names look garbled, set {option('encoding')}." * self._code_page_guessed
            error = unknown_name("column", name, self.names)
            raise type(error)(f"{error}{hint}")
        if any(each.cells != found[0].cells for each in found):
            headings = ", ".join(repr(each.heading) for each in found)
            raise InputError(f"{name!r} names several columns: {headings}. Rename one.")
        return found[0]

    def column(self, name: str, *, hold: bool = False) -> Column:
        """Gaps are interpolated; with `hold`, or between truth values, the last value stays."""
        with _labelled(self.label):
            raw = self._require(name)
            if (id(raw), hold) not in self._read:
                self._read[id(raw), hold] = self._parse(raw, hold)
        return self._read[id(raw), hold]

    def _parse(self, raw: RawColumn, hold: bool) -> Column:
        reader, name = self._reader, self._name(raw)
        truths = truth_values(raw.cells)
        values = (reader.numbers(raw) if truths is None else truths)[self._rows]
        gaps = np.isnan(values) | np.isin(values, reader.options.get("missing", ()))
        if gaps.all():
            raise InputError(f"the column {name} has no numbers")
        for sentinel in _USUAL_SENTINELS:
            others = values[~gaps & (values != sentinel)]
            if 0 < len(others) < (~gaps).sum() and others.min() > sentinel / 2:
                reader.warn(f"if {sentinel:g} in {name} marks a gap, set {option('missing')}.")
        if gaps.any():
            hold = hold or truths is not None
            row = int(self._rows[gaps.argmax()])
            reader.warn(
                f"{gaps.sum()} of {len(gaps)} values of {name} are missing, and were "
                f"{'held' if hold else 'interpolated'}. "
                f"The first is {raw.cells[row]!r} in line {reader.lines[row]}."
            )
            values = _filled(self.time, values, gaps, hold)
        return Column(name, values, raw.unit, gaps, truths is not None)


def read_table(source: Any, **options: Unpack[TableOptions]) -> DataTable:
    """Read a CSV, TSV, xlsx or Parquet file, or a mapping of columns, a DataFrame or a Result.

    Raises:
        InputError: The table cannot be read, or could be read in two ways. The message then
            names the option that settles it.
    """
    options = checked(options)
    if isinstance(source, DataTable):
        return source
    is_file = isinstance(source, str | os.PathLike)
    label, data = (str(source), read_bytes(source)) if is_file else ("the table", b"")
    with _labelled(label):
        if not is_file or data.startswith(b"PAR1"):
            named = sources.parquet_columns(data) if is_file else sources.memory_columns(source)
            if not (named and named[0][1]):
                raise InputError("it has no rows of data")
            units = {name: unit.name for name, unit in _result_units(source).items()}
            columns = [raw_column(name, cells, units.get(name, "")) for name, cells in named]
            lines = range(1, len(named[0][1]) + 1)
            return DataTable(ValueReader(label, columns, lines, None, options))
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old or encrypted workbook. Save it as plain xlsx or CSV.")
        if data.startswith(b"PK\x03\x04"):
            grid = sources.workbook_grid(data, options.get("sheet"))
        else:
            grid = sources.text_grid(data, options)
        columns, numbers = split_grid(grid, options)
        reader = ValueReader(label, columns, numbers, grid.separator, options)
        return DataTable(reader, grid.code_page_guessed)


def _result_units(source: Any) -> dict[str, Any]:
    units = getattr(source, "units", None)
    return units if isinstance(units, dict) else {}


@contextmanager
def _labelled(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{label}: {error}") from None


def _timed_rows(reader: ValueReader, timing: list[RawColumn]) -> tuple[NDArray[np.intp], Floats]:
    """The rows that have a time, oldest first, and their times."""
    _blank_text_rows(reader, timing[0])
    times = read_times(reader, timing)
    untimed = [
        row for row in np.flatnonzero(np.isnan(times))
        if any(is_value(each.cells[row]) for each in reader.columns)
    ]  # fmt: skip
    if untimed:
        reader.warn(
            f"rows with no time were left out: {len(untimed)}, "
            f"from line {reader.lines[untimed[0]]} on."
        )
    rows = np.flatnonzero(~np.isnan(times))
    if (np.diff(times[rows]) <= 0).all() and times[rows[0]] > times[rows[-1]]:
        rows = rows[::-1]
    steps = np.diff(times[rows])
    if (steps < 0).any():
        raise reader.problem(
            timing[-1],
            rows[int((steps < 0).argmax()) + 1],
            f"is earlier than the row before. Sort the rows; or if the clocks went back, set "
            f"{option('timezone')}; or if this is not the time, set {option('time_column')}.",
        )
    between = (steps[1:] == 0) & (steps[:-1] == 0)
    if between.sum() > max(4, len(rows) / 4):
        raise reader.problem(
            timing[-1],
            rows[int(between.argmax())],
            "is the time of many rows. Export the times with more digits, and one column a signal.",
        )
    return rows, times[rows]


def _blank_text_rows(reader: ValueReader, timing: RawColumn) -> None:
    """Empty the remarks, footers and repeated headings among the data."""
    suspects = [
        row for row, cell in enumerate(timing.cells)
        if isinstance(cell, str) and not cell.lstrip()[:1].isdigit() and not is_value(cell)
    ]  # fmt: skip
    blank = set()
    for row in suspects:
        cells = [str(each.cells[row]).strip() for each in reader.columns]
        if str(timing.cells[row]).startswith("#") or not any(map(is_value, cells)):
            blank.add(row)
            names = [
                (folded(a), folded(b.heading)) for a, b in zip(cells, reader.columns, strict=True)
            ]
            if is_time_name(split_unit(str(timing.cells[row]))[0]) and any(
                a and a != b for a, b in names
            ):
                raise reader.problem(timing, row, "begins a second table. Keep one table a file.")
    for column in reader.columns if blank else ():
        column.cells = ["" if row in blank else cell for row, cell in enumerate(column.cells)]


def _filled(time: Floats, values: Floats, gaps: NDArray[np.bool_], hold: bool) -> Floats:
    """By rows and not by times, so that a gap beside a jump stays on its side of it."""
    known, missing = np.flatnonzero(~gaps), np.flatnonzero(gaps)
    position = np.searchsorted(known, missing)
    before, after = known[np.maximum(position - 1, 0)], known[np.minimum(position, len(known) - 1)]
    span = time[after] - time[before]
    share = 0.0 if hold else (time[missing] - time[before]) / np.where(span > 0, span, np.inf)
    filled = values.copy()
    filled[missing] = values[before] + share * (values[after] - values[before])
    return filled
