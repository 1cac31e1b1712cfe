"""The quick way through a long text file: its head shows the layout, and Arrow reads the rest.

Whatever is not plain is left to the general reader, which can say what is wrong with it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.tables.columns import SAMPLE_ROWS, Letters, Numbers, Sheet
from cosim.tables.formats.text import text_grid
from cosim.tables.layout import split_grid
from cosim.tables.numerals import Cell, is_number, shown_decimal
from cosim.tables.options import TableOptions

# A shorter file has been read before Arrow is loaded.
_LONG = 300_000
_HEAD = re.compile(rf"(?:.*\n){{{SAMPLE_ROWS}}}")
_FAILED_COLUMN = re.compile(r"In CSV column #(\d+)")


def long_sheet(text: str, options: TableOptions) -> Sheet | None:
    if len(text) < _LONG or not (head := _HEAD.match(text)):
        return None
    end = len(text)
    while text[end - 1] == "\n":
        end -= 1
    # With the last line, since a total there is no sample.
    ends = head[0] + text[text.rfind("\n", 0, end) + 1 : end]
    try:
        grid = text_grid(ends, options)
        sheet = split_grid(grid, options)
    except InputError:
        return None
    lines, decimal = sheet.columns[0].lines, options.get("decimal") or _decimal(sheet, text)
    if sheet.doubts or lines[-1] != SAMPLE_ROWS + 1 or grid.separator == " " or not decimal:
        return None
    start = sum(len(line.encode()) + 1 for line in ends.split("\n")[: lines[0] - 1])
    data = np.frombuffer(text.encode(), np.uint8)
    body = data[start : len(data) - (len(text) - end)]
    if text.find('"', start) >= 0 and ' "' in text[start:]:  # Arrow would keep these marks
        return None
    width, named = len(grid.rows[-1]), {each.position: each for each in sheet.columns}
    numeric = {n for n, each in named.items() if all(not c or is_number(c) for c in each.cells[:9])}
    read = _read(body, width, numeric, str(grid.separator), "." if decimal == "point" else ",")
    if (
        read is None
        or len(read[0]) != np.count_nonzero(body == ord("\n")) + 1
        or max(named) > width
    ):
        return None
    if any(any(cells) for position, cells in enumerate(read, 1) if position not in named):
        return None
    for position, column in named.items():
        column.cells, column.lines = read[position - 1], range(lines[0], lines[0] + len(read[0]))
    sheet.decimal = decimal
    return sheet


def _decimal(sheet: Sheet, text: str) -> str | None:
    shown = {shown_decimal(each.cells)[0] for each in sheet.columns} - {None}
    if not shown and ('"' not in text if sheet.separator == "," else not re.search("[.,]", text)):
        return "point"
    return shown.pop() if len(shown) == 1 else None


def _read(
    body: NDArray[np.uint8], width: int, numeric: set[int], separator: str, mark: str
) -> list[Sequence[Cell]] | None:
    """A column is read as numbers if it is in `numeric`, and has nothing else."""
    import pyarrow
    import pyarrow.csv

    kinds = {str(n): "float64" if n in numeric else "string" for n in range(1, width + 1)}
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=list(kinds), use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(column_types=kinds, null_values=[""], decimal_point=mark),
        )
    except (pyarrow.ArrowInvalid, ValueError) as error:
        failed = _FAILED_COLUMN.match(str(error))
        worded = {int(failed[1]) + 1} & numeric if failed else set()
        return _read(body, width, numeric - worded, separator, mark) if worded else None
    columns = [
        _numbers(each) if position in numeric else _texts(each)
        for position, each in enumerate(table.columns, 1)
    ]
    # Arrow reads the words nan and inf as numbers.
    if worded := {position for position, each in enumerate(columns, 1) if each is None}:
        return _read(body, width, numeric - worded, separator, mark)
    return [each for each in columns if each is not None]


def _texts(column: Any) -> Sequence[Cell]:
    parts, lengths = [], set()
    for chunk in column.chunks:
        _, offsets, data = chunk.buffers()
        ends = np.frombuffer(offsets, np.int32, len(chunk) + 1)
        lengths |= {np.diff(ends).min(), np.diff(ends).max()}
        parts.append(memoryview(data or b"")[ends[0] : ends[-1]])
    text = b"".join(parts)
    if len(lengths) == 1 and text and text.isascii():
        return Letters(np.frombuffer(text, np.uint8).reshape(len(column), -1))
    return list(column.to_pylist())


def _numbers(column: Any) -> Numbers | None:
    """From the buffers, since to_numpy would import pandas."""
    parts = []
    for chunk in column.chunks:
        present, data = chunk.buffers()
        values = np.frombuffer(data, count=len(chunk))
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(present, np.uint8), bitorder="little")
            values = np.where(bits[: len(chunk)], values, np.nan)
        parts.append(values)
    array = np.concatenate(parts)
    return (
        Numbers(array, "") if len(array) - np.isfinite(array).sum() == column.null_count else None
    )
