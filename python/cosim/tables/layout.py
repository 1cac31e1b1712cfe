"""Finds the headings and the data among the rows of a file."""

from __future__ import annotations

import itertools
import re
import statistics
from collections.abc import Sequence

from cosim.errors import InputError
from cosim.tables.columns import SAMPLE_ROWS, Grid, RawColumn, Sheet, raw_column
from cosim.tables.header_rows import Heading, merged_headings
from cosim.tables.headings import TIME_UNITS, folded, is_time_name, split_unit, tidy_unit
from cosim.tables.numerals import Cell, is_number
from cosim.tables.options import TableOptions, option
from cosim.tables.stamps import is_value

Rows = Sequence[Sequence[Cell]]

_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|gesamt|average|avg|mean|mittelwert|median|min|max|minimum"
    r"|maximum|count|std ?dev)\b.*"
)
# The label of a header row that has numbers.
_RANGE = re.compile(
    r"(?:(?:eu|range|scale) ?)?(?:min|max|minimum|maximum|zero|span)(?: ?eu)?:?"
    r"|(?:lo|low|hi|high|lower|upper) ?(?:eu|range|limit|scale):?",
    re.IGNORECASE,
)


def split_grid(grid: Grid, options: TableOptions) -> Sheet:
    filled = [index for index, row in enumerate(grid.rows) if _is_filled(row)]
    if not filled:
        raise InputError("it is empty")
    rows, lines = [grid.rows[i] for i in filled], [grid.lines[i] for i in filled]
    header, start = _header_and_start(rows, lines, options)
    if start == len(rows):
        raise InputError("it has no rows of data")
    end = len(rows)
    while end > start + 1 and (_is_summary(rows[end - 1], rows[start]) or _is_text(rows[end - 1])):
        end -= 1

    body, lines, doubts = rows[start:end], lines[start:end], []
    if header is None:
        headings = [Heading(str(n + 1)) for n in range(_usual_width(body))]
        if "header_row" not in options:
            doubts = _doubt_first_row(body, lines[0])
    else:
        above = [_texts(row) for row in rows[max(header - 4, 0) : header] if _is_text(row)]
        below = [_texts(row) for row in rows[header + 1 : start]]
        headings = merged_headings(above, _texts(rows[header]), below)
    if short := _check_widths([each.text for each in headings], body, lines, grid.separator):
        doubts.append(
            f"lines with too few cells: {len(short)}, from line {short[0]} on. "
            "It is taken that their last cells are missing."
        )
    return Sheet(_columns(headings, body, lines), grid.separator, doubts, numbered=header is None)


def _columns(headings: Sequence[Heading], body: Rows, lines: Sequence[int]) -> list[RawColumn]:
    columns = []
    parts = itertools.zip_longest(headings, itertools.zip_longest(*body, fillvalue=""))
    for position, (heading, cells) in enumerate(parts, 1):
        text, unit, others = heading or Heading("")
        if text or (cells and _is_filled(cells)):
            name, cells = text or f"column {position}", cells or [""] * len(body)
            columns.append(raw_column(name, cells, lines, position, unit, others))
    return columns


def _header_and_start(
    rows: Rows, lines: list[int], options: TableOptions
) -> tuple[int | None, int]:
    """The row of names, if there is one, and the first row of data."""
    line, time_column = options.get("header_row"), options.get("time_column", "")
    if line is None:
        found = _find_header(rows[:SAMPLE_ROWS], None if time_column.isdigit() else time_column)
        return found or (None, _first_data(rows))
    if line == 0:
        return None, _first_data(rows)
    if line not in lines:
        raise InputError(f"header_row: line {line} is empty")
    after = range(lines.index(line) + 1, len(rows))
    return after.start - 1, next((i for i in after if not _is_text(rows[i])), len(rows))


def _usual_width(rows: Rows) -> int:
    """Empty cells at the end count only if some row fills them."""
    sample = [_texts(row) for row in rows[:SAMPLE_ROWS]]
    usual = statistics.mode(map(len, reversed(sample)))
    return max((n for row in sample for n, cell in enumerate(row[:usual], 1) if cell), default=1)


def _first_data(rows: Rows) -> int:
    """Where there are no names, it follows any titles and details such as "Samples,100"."""
    width = _usual_width(rows)
    for index, row in enumerate(rows):
        cells = [*filter(None, _texts(row))]
        if not _is_text(row) and (is_value(cells[0]) or len(cells) == width):
            return index
    return len(rows)


def _doubt_first_row(body: Rows, line: int) -> list[str]:
    """Names may be numbers too."""
    first = _texts(body[0])
    counts = [[*map(str, range(start, start + len(first)))] for start in (0, 1)]
    advice = f"Set {option('header_row')} to {line} if it has the names, and else to 0."
    if len(body) > 1 and first[0] and not is_value(first[0]) and is_value(body[1][0]):
        raise InputError(f"line {line} has both words and numbers. {advice}")
    return [f"line {line} is read as data. {advice}"] * (len(first) > 2 and first in counts)


def _is_filled(row: Sequence[Cell]) -> bool:
    for cell in row:  # noqa: SIM110 - this runs for every row, and any() takes three times as long
        if not isinstance(cell, str) or cell.strip():
            return True
    return False


def _texts(row: Sequence[Cell]) -> list[str]:
    return [cell.strip() if isinstance(cell, str) else f"{cell:.15g}" for cell in row]


def _names_time(row: Sequence[Cell], chosen: str | None) -> bool:
    words = (cell for cell in _texts(row) if chosen or not cell[:1].isdigit())
    names = (split_unit(cell.lstrip("#% "))[0] for cell in words)
    return any(folded(name) == folded(chosen) if chosen else is_time_name(name) for name in names)


def _is_text(row: Sequence[Cell]) -> bool:
    """It has no values, but for the 1 that is the unit of a pure number."""
    cells = _texts(row)
    if cells[0][:1].isdigit() and is_value(cells[0]):
        return False
    if cells[0].startswith(("#", "//")) and not cells[0].isupper():
        return True
    if _RANGE.fullmatch(cells[0]):
        return True
    is_units = any(folded(tidy_unit(cell)) in TIME_UNITS for cell in cells[:1])
    return not any(is_value(cell) for cell in cells if not (is_units and tidy_unit(cell) == "1"))


def _is_summary(row: Sequence[Cell], first_data: Sequence[Cell]) -> bool:
    """It has a word such as Total where the data have a value."""
    pairs = zip(_texts(row), first_data, strict=False)
    label, above = next((pair for pair in pairs if pair[0]), ("", ""))
    return is_value(above) and bool(_SUMMARY.fullmatch(folded(label)))


def _find_header(rows: Rows, time_column: str | None) -> tuple[int, int] | None:
    timed = [_names_time(row, time_column) for row in rows]
    text = [names or _is_text(row) for row, names in zip(rows, timed, strict=True)]
    runs = [list(run) for _, run in itertools.groupby(range(len(rows)), text.__getitem__)]
    blocks = [(above, data) for above, data in itertools.pairwise(runs) if text[above[0]]]
    if all(text):
        return 0, len(rows)

    def candidates(above: list[int], data: list[int]) -> list[int]:
        """Details above a table have fewer cells than its rows, or have words for values."""
        first = rows[data[0]]
        needed = max(
            min(2, len(first)), min(sum(map(is_value, first)) - 1, sum(map(is_number, first)))
        )
        wide = [i for i in above if sum(map(bool, _texts(rows[i]))) >= needed]
        return [i for i in wide if timed[i] or not _RANGE.fullmatch(_texts(rows[i])[0])] or wide

    def heads_times(index: int, data: list[int]) -> bool:
        """In "Date,2024-03-01" above the table, no time stands below the name."""
        below = zip(rows[index], rows[data[0]], strict=False)
        return any(_names_time([name], time_column) and is_value(cell) for name, cell in below)

    for above, data in blocks:
        if found := [index for index in candidates(above, data) if heads_times(index, data)]:
            # Names of groups have fewer cells, and descriptions and units come later.
            return max(found, key=lambda index: sum(map(bool, _texts(rows[index])))), data[0]
    # Words between two runs of like rows are a remark, or a sample that was lost.
    numbers = [run for run in runs if not text[run[0]]]
    width = len(rows[max(numbers, key=len)[0]])
    alike = [run for run in numbers if len(rows[run[0]]) == width and is_value(rows[run[0]][0])]
    data = min([max(numbers, key=len), *alike])
    if not (found := candidates(runs[runs.index(data) - 1], data) if data[0] else []):
        return None
    if len(found) > 1 and _has_time_unit(rows[found[-1]]):
        found.pop()
    # The names may be repeated on each page.
    return next((i, data[0]) for above, data in blocks for i in above if rows[i] == rows[found[-1]])


def _has_time_unit(row: Sequence[Cell]) -> bool:
    first = folded(tidy_unit(_texts(row)[0]))
    return not first or first in TIME_UNITS or bool(re.search("yy|hh", first))


def _check_widths(
    names: list[str], body: Rows, lines: Sequence[int], separator: str | None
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
                f"line {line} has {len(row)} cells, but there are {named} columns.{hint} "
                f"If the file is misread, set {option('separator')} or {option('header_row')}."
            )
    pairs = zip(body, lines, strict=True)
    return [line for row, line in pairs if len(row) < named and not _is_text(row)]
