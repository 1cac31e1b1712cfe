"""The cells of text files, workbooks, Parquet files and data in memory."""

from __future__ import annotations

import codecs
import csv
import datetime as dt
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.errors import InputError, unknown_name
from cosim.files import detect_encoding
from cosim.tables.headings import WESTERN, folded
from cosim.tables.numerals import Cell
from cosim.tables.options import TableOptions, option
from cosim.tables.stamps import is_value

SAMPLE_ROWS = 300
_SEPARATORS = ("\t", ";", ",", "|")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_PLAIN_NAME = re.compile(r' *[^\W\d][^";|\x00-\x1f]*')
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [\[(]\S*[\])])?)')


@dataclass
class Grid:
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    """The line or row number of each row, as an editor shows it."""
    separator: str | None = None
    code_page_guessed: bool = False


def plain_columns(data: bytes) -> list[tuple[str, Sequence[Cell]]] | None:
    """The quick way, for a line of names above nothing but numbers and commas."""
    first, _, body = data.replace(b"\r\n", b"\n").rstrip().partition(b"\n")
    if not body or body.translate(None, b"0123456789+-.eE,\n") or b"\n\n" in b"\n" + body:
        return None
    try:
        names = first.decode("utf-8-sig").split(",")
        columns = np.loadtxt(io.BytesIO(body), delimiter=",", ndmin=2).T
    except ValueError:
        return None
    if len(names) != len(columns) or not all(map(_PLAIN_NAME.fullmatch, names)):
        return None
    return list(zip(names, columns.tolist(), strict=True))


def text_grid(data: bytes, options: TableOptions) -> Grid:
    text, guessed = _decode(data, options.get("encoding"))
    if "\0" in text:
        raise InputError("it is not a table. The formats are CSV, TSV, xlsx and Parquet.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    separator = options.get("separator")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    separator = _SEPARATOR_NAMES.get(separator or "", separator) or _find_separator(lines)
    if len(separator) != 1 or separator in '"\n':
        raise InputError(f"the separator must be one character, tab or space: {separator!r}")
    if separator == " ":
        rows = [[a or b for a, b in _SPACED_CELL.findall(line.lstrip("# "))] for line in lines]
        return Grid(rows, range(1, len(rows) + 1), separator, guessed)
    if '"' not in text:
        rows = [line.split(separator) for line in lines]
        return Grid(rows, range(1, len(rows) + 1), separator, guessed)
    numbers, quoted = zip(*_quoted_rows(lines, separator), strict=True)
    return Grid(quoted, numbers, separator, guessed)


def _decode(data: bytes, chosen: str | None) -> tuple[str, bool]:
    encoding = chosen or detect_encoding(data)
    try:
        return data.decode(encoding), False
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        if chosen or not encoding.startswith("utf-8"):
            raise InputError(f"it is not {encoding} text. Set {option('encoding')}.") from None
    # Digits and separators are the same in every code page, so only names depend on this guess.
    return codecs.charmap_decode(data.removeprefix(codecs.BOM_UTF8), "strict", WESTERN)[0], True


def _find_separator(lines: Sequence[str]) -> str:
    """The one that cuts the most values out of the lines."""
    sample = [line[:2000] for line in lines[:SAMPLE_ROWS] if line.strip()][-30:]

    def values(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator)) for line in sample)
        return sum(is_value(cell) for row in rows if len(row) > 1 for cell in row[:12])

    best = max(_SEPARATORS, key=values)
    if values(best):
        return best
    return next((each for each in _SEPARATORS if any(each in line for line in sample)), " ")


def _quoted_rows(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for row in reader:
            # A stray quote would swallow the rows after it.
            if reader.line_num > first and _holds_rows(row, separator):
                raise csv.Error
            yield first, row
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {first}: a quotation mark is not closed") from None


def _holds_rows(row: Sequence[str], separator: str) -> bool:
    inner = (line for cell in row for line in cell.split("\n")[1:])
    return any(sum(map(is_value, line.split(separator))) > 1 for line in inner)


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
    value = _cell(cell.value)
    if isinstance(value, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * value:.14e}%"
    return value


def _has_data(rows: Sequence[Sequence[Cell]]) -> bool:
    return any(sum(map(is_value, row)) > 1 for row in rows[:SAMPLE_ROWS])


def _cell(value: Any) -> Cell:
    if isinstance(value, dt.timedelta):
        return value.total_seconds()
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, bool | np.bool_ | str):
        return str(value)
    try:
        return float(value)
    except (TypeError, ValueError):
        return "" if value is None else str(value)


def parquet_columns(data: bytes) -> list[tuple[str, Sequence[Cell]]]:
    import pyarrow
    import pyarrow.parquet

    try:
        table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data)).read(use_threads=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"it is not a readable Parquet file: {error}") from None
    pairs = zip(table.column_names, table.columns, strict=True)
    return [(name, _cells(name, column.to_numpy())) for name, column in pairs]


def memory_columns(data: Any) -> list[tuple[str, Sequence[Cell]]]:
    """The columns of a mapping, a DataFrame or a `Result`."""
    try:
        pairs = [(str(name), data[name]) for name in data]
    except (TypeError, IndexError, KeyError):
        raise InputError("it must be a file, or columns by name such as {time = [0, 1]}") from None
    if hasattr(data, "reset_index"):
        if data.index.name or data.index.dtype.kind in "fmM":
            pairs.insert(0, (str(data.index.name or "time"), data.index))
    elif hasattr(data, "time"):
        pairs.insert(0, ("time", data.time))
    columns = [(name, _cells(name, values)) for name, values in pairs]
    if len({len(cells) for _, cells in columns}) > 1:
        lengths = ", ".join(f"{name} has {len(cells)}" for name, cells in columns)
        raise InputError(f"the columns differ in length: {lengths}")
    return columns


def _cells(name: str, values: Any) -> Sequence[Cell]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"the column {name} must be a list of values: {values!r}")
    array = np.asarray(values) if hasattr(values, "dtype") else np.array(list(values), dtype=object)
    if array.ndim != 1:
        raise InputError(f"the column {name} must be a flat list of values")
    if array.dtype.kind == "M":
        return np.datetime_as_string(array.astype("datetime64[us]")).tolist()  # type: ignore[no-any-return]
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "s")
    if array.dtype.kind in "fiu":
        return array.astype(float).tolist()  # type: ignore[no-any-return]
    return [_cell(value) for value in array]
