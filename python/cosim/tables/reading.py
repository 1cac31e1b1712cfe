"""`read_table`, and the table that it returns."""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, unknown_name
from cosim.files import read_bytes
from cosim.spool import Floats
from cosim.tables import sources
from cosim.tables.headings import folded, other_readings, split_unit, tidy_unit
from cosim.tables.layout import RawColumn, raw_column, split_grid
from cosim.tables.numerals import Cell, is_mark, is_number
from cosim.tables.options import TableOptions, checked, option
from cosim.tables.rows import timed_rows
from cosim.tables.times import time_columns
from cosim.tables.values import ValueReader, truth_values

_TEXT_OPTIONS = {"decimal", "separator", "encoding", "header_row"}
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

    @property
    def held_values(self) -> Floats:
        """With the last value in each gap, however `values` fills it."""
        return _filled(np.zeros(len(self.gaps)), self.values, self.gaps, hold=True)


class DataTable:
    """`table.time` is in seconds and never decreases; `table[name]` is a column of numbers.

    A name matches in any letter case, with or without the unit in its heading.
    """

    def __init__(self, reader: ValueReader, code_page_guessed: bool = False) -> None:
        self._reader, self._code_page_guessed = reader, code_page_guessed
        self.label = reader.label
        timing = time_columns(reader)
        self._columns = [each for each in reader.columns if all(each is not t for t in timing)]
        self._rows, self.time = timed_rows(reader, timing)
        self._samples: dict[int, Floats] = {}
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

    def unit(self, name: str) -> str | None:
        with _labelled(self.label):
            return self._require(name).unit

    def between(self, start: float, end: float) -> DataTable:
        """The rows whose times are in this range."""
        part, inside = copy.copy(self), (start <= self.time) & (self.time <= end)
        part._rows, part.time, part._samples = self._rows[inside], self.time[inside], {}
        return part

    def has_numbers(self, name: str) -> bool:
        """False for a column of remarks, dates or nothing."""
        with _labelled(self.label):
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

    def samples(self, name: str) -> Floats:
        """A column with NaN for its gaps."""
        with _labelled(self.label):
            raw = self._require(name)
            if id(raw) not in self._samples:
                self._samples[id(raw)] = self._parse(raw)
        return self._samples[id(raw)]

    def _parse(self, raw: RawColumn) -> Floats:
        reader, truths = self._reader, truth_values(raw.cells)
        values = (reader.numbers(raw) if truths is None else truths)[self._rows]
        values[np.isin(values, reader.options.get("missing", ()))] = np.nan
        known = values[~np.isnan(values)]
        if not len(known):
            raise InputError(f"the column {raw.name} has no numbers")
        lowest = known.min()
        others = known[known > lowest]
        if lowest in _USUAL_SENTINELS and len(others) and others.min() > lowest / 2:
            reader.doubt(f"if {lowest:g} in {raw.name} marks a gap, set {option('missing')}.")
        self._doubt_flagged(raw, ~np.isnan(values))
        return values

    def _doubt_flagged(self, raw: RawColumn, known: NDArray[np.bool_]) -> None:
        """Some historians keep a number in a bad sample, and say Bad in another column."""
        for flags in self._columns:
            if re.search("quality|status", folded(flags.name)):
                bad = np.array([str(cell).strip().lower()[:3] == "bad" for cell in flags.cells])
                if len(rows := self._rows[bad[self._rows] & known]):
                    self._reader.doubt(
                        f"{flags.name} is Bad in {len(rows)} rows, from line "
                        f"{self._reader.lines[rows[0]]} on, whose values of {raw.name} are used "
                        "all the same. If it means them, blank them."
                    )

    def column(self, name: str, *, hold: bool = False) -> Column:
        """Gaps are interpolated; with `hold`, or between truth values, the last value stays."""
        values, raw = self.samples(name), self._require(name)
        gaps, is_boolean = np.isnan(values), truth_values(raw.cells) is not None
        if gaps.any():
            row = int(self._rows[gaps.argmax()])
            self._reader.warn(
                f"{gaps.sum()} of {len(gaps)} values of {raw.name} are missing, and were "
                f"{'held' if hold or is_boolean else 'interpolated'}. "
                f"The first is {raw.cells[row]!r} in line {self._reader.lines[row]}."
            )
            values = _filled(self.time, values, gaps, hold or is_boolean)
        return Column(self._name(raw), values, raw.unit, gaps, is_boolean)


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
        if not is_file:
            units = {name: unit.name for name, unit in _result_units(source).items()}
            return _of_columns(label, sources.memory_columns(source), 1, units, options)
        if data.startswith(b"PAR1"):
            return _of_columns(label, sources.parquet_columns(data), 1, {}, options)
        if not options.keys() & _TEXT_OPTIONS and (named := sources.plain_columns(data)):
            return _of_columns(label, named, 2, {}, options)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old or encrypted workbook. Save it as plain xlsx or CSV.")
        if data.startswith(b"PK\x03\x04"):
            grid = sources.workbook_grid(data, options.get("sheet"))
        else:
            grid = sources.text_grid(data, options)
        columns, numbers, short = split_grid(grid, options)
        reader = ValueReader(label, columns, numbers, grid.separator, options)
        if short:
            reader.doubt(
                f"lines with too few cells: {len(short)}, from line {short[0]} on. "
                "It is taken that their last cells are missing."
            )
        return DataTable(reader, grid.code_page_guessed)


def _of_columns(
    label: str,
    named: Sequence[tuple[str, Sequence[Cell]]],
    first_line: int,
    units: Mapping[str, str],
    options: TableOptions,
) -> DataTable:
    if not (named and named[0][1]):
        raise InputError("it has no rows of data")
    columns = [raw_column(name, cells, units.get(name, "")) for name, cells in named]
    lines = range(first_line, first_line + len(named[0][1]))
    return DataTable(ValueReader(label, columns, lines, None, options))


def _result_units(source: Any) -> dict[str, Any]:
    units = getattr(source, "units", None)
    return units if isinstance(units, dict) else {}


def reading_doubts(table: DataTable) -> list[str]:
    """The warnings so far that the table may have been misread."""
    return list(dict.fromkeys(table._reader.doubts))


@contextmanager
def _labelled(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{label}: {error}") from None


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
