"""Which rows of a table are data, and in what order."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cosim.spool import Floats
from cosim.tables.headings import folded, is_time_name, split_unit
from cosim.tables.layout import RawColumn
from cosim.tables.options import option
from cosim.tables.stamps import is_value
from cosim.tables.times import read_times
from cosim.tables.values import ValueReader, truth_values


def timed_rows(reader: ValueReader, timing: list[RawColumn]) -> tuple[NDArray[np.intp], Floats]:
    """The rows that have a time, oldest first, and their times."""
    _blank_text_rows(reader, timing[0])
    times = read_times(reader, timing)
    untimed = [
        row for row in np.flatnonzero(np.isnan(times)).tolist()
        if any(is_value(each.cells[row]) for each in reader.columns)
    ]  # fmt: skip
    if untimed:
        reader.doubt(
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
    _refuse_crowded_times(reader, timing[-1], rows, steps == 0)
    return rows, times[rows]


def _refuse_crowded_times(
    reader: ValueReader, timing: RawColumn, rows: NDArray[np.intp], repeats: NDArray[np.bool_]
) -> None:
    """A repeated time is a jump, unless times were cut short or signals share a column."""
    pairs = list(zip(rows[:-1][repeats].tolist(), rows[1:][repeats].tolist(), strict=True))
    for column in reader.columns if len(pairs) > max(2, len(rows) / 3) else ():
        cells = column.cells
        is_label = all(cells[a] != cells[b] and not is_value(cells[a]) for a, b in pairs)
        if is_label and truth_values(cells) is None:
            text = "seems to name the signal of its row. Export one column for each signal."
            raise reader.problem(column, pairs[0][0], text)
    between = repeats[1:] & repeats[:-1]
    if between.sum() > max(4, len(rows) / 4):
        text = "is the time of many rows. Export the times with more digits."
        raise reader.problem(timing, int(rows[between.argmax()]), text)


def _blank_text_rows(reader: ValueReader, timing: RawColumn) -> None:
    """Empty the remarks and repeated headings among the data."""
    suspects = [
        row for row, cell in enumerate(timing.cells)
        if isinstance(cell, str) and not cell.lstrip()[:1].isdigit() and not is_value(cell)
    ]  # fmt: skip
    headings, blank = [folded(each.heading) for each in reader.columns], set()
    for row in suspects:
        cells = [folded(str(each.cells[row])) for each in reader.columns]
        first = str(timing.cells[row])
        if (first.startswith("#") and not first.isupper()) or not any(map(is_value, cells)):
            blank.add(row)
            if is_time_name(split_unit(first)[0]) and all(cells) and cells != headings:
                raise reader.problem(timing, row, "begins a second table. Keep one table a file.")
    for column in reader.columns if blank else ():
        column.cells = ["" if row in blank else cell for row, cell in enumerate(column.cells)]
