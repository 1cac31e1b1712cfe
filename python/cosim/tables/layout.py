"""Finds the names, the units and the data among the rows of a file."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from cosim.errors import InputError
from cosim.tables.headings import TIME_UNITS, folded, is_time_name, split_unit, tidy_unit
from cosim.tables.numerals import Cell
from cosim.tables.options import TableOptions, option
from cosim.tables.sources import SAMPLE_ROWS, Grid
from cosim.tables.stamps import is_value

_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|gesamt|average|avg|mean|mittelwert|median|min|max|minimum"
    r"|maximum|count|std ?dev)\b.*"
)


@dataclass
class RawColumn:
    heading: str
    name: str
    unit: str | None
    cells: Sequence[Cell]


def raw_column(heading: str, cells: Sequence[Cell], unit: str = "") -> RawColumn:
    heading = " ".join(heading.split()).removeprefix("'")  # what keeps a cell from being a formula
    name, bracketed = split_unit(heading)
    return RawColumn(heading, name, tidy_unit(unit) or bracketed, cells)


def split_grid(grid: Grid, options: TableOptions) -> tuple[list[RawColumn], list[int], list[int]]:
    """The columns, the line of each of their rows, and the lines that lack cells."""
    filled = [index for index, row in enumerate(grid.rows) if _is_filled(row)]
    if not filled:
        raise InputError("it is empty")
    rows, lines = [grid.rows[i] for i in filled], [grid.lines[i] for i in filled]
    if "header_row" not in options:
        header, start = _find_header(rows[:SAMPLE_ROWS], options.get("time_column"))
    elif options["header_row"] in lines:
        header = lines.index(options["header_row"])
        after = range(header + 1, len(rows))
        start = next((i for i in after if not _is_text(rows[i])), len(rows))
    else:
        raise InputError(f"header_row: line {options['header_row']} is empty")
    if start == len(rows):
        raise InputError("it has no rows of data")
    end = len(rows)
    while end > start + 1 and (_is_summary(rows[end - 1], rows[start]) or _is_text(rows[end - 1])):
        end -= 1

    names = _texts(rows[header])
    names[0] = names[0].lstrip("#% ") or names[0]
    units = next((_texts(row) for row in rows[header + 1 : start] if _is_units(row)), [])
    body, lines = rows[start:end], lines[start:end]
    short = _check_widths(names, body, lines, grid.separator)
    parts = itertools.zip_longest(names, units, itertools.zip_longest(*body, fillvalue=""))
    columns = [
        raw_column(name or f"column {position}", cells or [""] * len(body), unit or "")
        for position, (name, unit, cells) in enumerate(parts, 1)
        if name or (cells and _is_filled(cells))
    ]
    return columns, lines, short


def _is_filled(row: Sequence[Cell]) -> bool:
    for cell in row:  # noqa: SIM110 - this runs for every row, and any() takes three times as long
        if not isinstance(cell, str) or cell.strip():
            return True
    return False


def _texts(row: Sequence[Cell]) -> list[str]:
    return [cell.strip() if isinstance(cell, str) else f"{cell:.15g}" for cell in row]


def _names_time(row: Sequence[Cell], chosen: str | None) -> bool:
    names = [split_unit(cell.lstrip("#% "))[0] for cell in _texts(row)]
    return any(folded(name) == folded(chosen) if chosen else is_time_name(name) for name in names)


def _is_text(row: Sequence[Cell]) -> bool:
    """It has no values, but for the 1 that is the unit of a pure number."""
    cells = _texts(row)
    if cells[0].startswith(("#", "//")) and not cells[0].isupper():
        return True
    is_units = any(folded(tidy_unit(cell)) in TIME_UNITS for cell in cells[:1])
    return not any(is_value(cell) for cell in cells if not (is_units and tidy_unit(cell) == "1"))


def _is_units(row: Sequence[Cell]) -> bool:
    """Units are short, or else formats of dates. Descriptions have several words."""
    units = [tidy_unit(cell) for cell in _texts(row)]
    if any(folded(unit) in TIME_UNITS for unit in units):
        return True
    words = [unit for unit in units if not re.search("yy|hh|jj", unit.lower())]
    return len(units) > 1 and not any(
        re.search(r"\w{4} \w|\w \w{4}|^bad$", w.lower()) for w in words
    )


def _is_summary(row: Sequence[Cell], first_data: Sequence[Cell]) -> bool:
    """It has a word such as Total where the data have a value."""
    pairs = zip(_texts(row), first_data, strict=False)
    label, above = next((pair for pair in pairs if pair[0]), ("", ""))
    return is_value(above) and bool(_SUMMARY.fullmatch(folded(label)))


def _find_header(rows: Sequence[Sequence[Cell]], time_column: str | None) -> tuple[int, int]:
    """The row of names, and the first row of data."""
    timed = [_names_time(row, time_column) for row in rows]
    text = [names or _is_text(row) for row, names in zip(rows, timed, strict=True)]
    runs = [list(run) for _, run in itertools.groupby(range(len(rows)), text.__getitem__)]
    blocks = [(above, data) for above, data in itertools.pairwise(runs) if text[above[0]]]
    if all(text):
        return 0, len(rows)

    def candidates(above: list[int], data: list[int]) -> list[int]:
        """Details above a table have fewer cells than its rows, or have words for values."""
        needed = max(2, sum(map(is_value, rows[data[0]])) - 1)
        return [i for i in above if sum(map(bool, _texts(rows[i]))) >= needed]

    def heads_times(index: int, data: list[int]) -> bool:
        """In "Date,2024-03-01" above the table, no time stands below the name."""
        below = zip(rows[index], rows[data[0]], strict=False)
        return any(_names_time([name], time_column) and is_value(cell) for name, cell in below)

    for above, data in blocks:
        if found := [index for index in candidates(above, data) if heads_times(index, data)]:
            # Names of groups have fewer cells, and descriptions and units come later.
            return max(found, key=lambda index: sum(map(bool, _texts(rows[index])))), data[0]
    above, data = max(blocks, key=lambda block: len(block[1]), default=([], []))
    found = candidates(above, data) if above and len(data) >= len(runs[0]) * (not text[0]) else []
    if not found:
        raise InputError(
            f"no row of column names stands above the data. Add one, or set {option('header_row')}."
        )
    if len(found) > 1 and _has_time_unit(rows[found[-1]]):
        found.pop()
    # The names may be repeated on each page.
    return next((i, data[0]) for above, data in blocks for i in above if rows[i] == rows[found[-1]])


def _has_time_unit(row: Sequence[Cell]) -> bool:
    first = folded(tidy_unit(_texts(row)[0]))
    return not first or first in TIME_UNITS or bool(re.search("yy|hh", first))


def _check_widths(
    names: list[str], body: Sequence[Sequence[Cell]], lines: Sequence[int], separator: str | None
) -> list[int]:
    """In a text file, a cell too many or too few moves the values into other columns."""
    if separator is None:
        return []
    named = max(position for position, name in enumerate(names, 1) if name)
    for row, line in zip(body, lines, strict=True):
        too_long = len(row) > named and _is_filled(row[named:]) and len(row) != len(names)
        too_short = len(row) < named and separator == " "
        if (too_long or too_short) and not _is_text(row):
            hint = " A number with a comma needs quotation marks." if separator == "," else ""
            raise InputError(
                f"line {line} has {len(row)} cells, but there are {named} column names.{hint} "
                f"If the file is misread, set {option('separator')} or {option('header_row')}."
            )
    pairs = zip(body, lines, strict=True)
    return [line for row, line in pairs if len(row) < named and not _is_text(row)]
