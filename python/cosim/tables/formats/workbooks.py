"""The cells of an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any

from cosim.errors import InputError, unknown_name
from cosim.tables.columns import SAMPLE_ROWS, Grid
from cosim.tables.formats.frames import as_cell
from cosim.tables.headings import folded
from cosim.tables.numerals import Cell
from cosim.tables.options import option
from cosim.tables.stamps import is_value


def workbook_grid(data: bytes, sheet: str | None) -> Grid:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [each.title for each in book.worksheets]
            wanted = [name for name in names if folded(name) == folded(sheet or name)]
            sheets = {name: _sheet_rows(book[name]) for name in wanted}
    except Exception as error:  # openpyxl passes on whatever zip and XML raise
        raise InputError(f"it is not a readable xlsx workbook: {error}") from None
    if not sheets:
        raise unknown_name("sheet", sheet or "", names)
    tables = [name for name, rows in sheets.items() if _has_data(rows)] or list(sheets)[:1]
    if len(tables) > 1:
        raise InputError(f"the sheets {', '.join(tables)} all hold data. Set {option('sheet')}.")
    rows = sheets[tables[0]]
    return Grid(rows, range(1, len(rows) + 1))


def _sheet_rows(sheet: Any) -> list[list[Cell]]:
    sheet.reset_dimensions()  # some writers state a wrong size
    return [[_sheet_cell(cell) for cell in row] for row in sheet.iter_rows()]


def _sheet_cell(cell: Any) -> Cell:
    value = as_cell(cell.value)
    if isinstance(value, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * value:.14e}%"
    return value


def _has_data(rows: Sequence[Sequence[Cell]]) -> bool:
    return any(sum(map(is_value, row)) > 1 for row in rows[:SAMPLE_ROWS])
