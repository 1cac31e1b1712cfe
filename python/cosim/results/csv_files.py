"""CSV that gives every float back exactly, and in which no text is a formula."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim import spool
from cosim.files import StrPath, read_bytes, replacing

Columns = Mapping[str, NDArray[Any]]

# Below this many values, Python has written them before pyarrow is loaded.
_FEW_VALUES = 200_000
# And below this many bytes, it has read them.
_FEW_BYTES = 200_000
_VALUES_PER_PART = 1 << 18
_EXACT_INTEGERS = 2**53
_FORMULA = re.compile(r"['\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
_NEEDS_QUOTES = re.compile(r'[,;"\s]|^$')


def text_cell(text: str) -> str:
    """An apostrophe goes before text that could be taken for a formula or a number."""
    if _FORMULA.match(text) or _is_number(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _cell(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int | float):
        return repr(int(value) if isinstance(value, bool) else value)
    return text_cell(value.hex() if isinstance(value, bytes) else str(value))


def column_parts(columns: Columns) -> Iterator[list[NDArray[Any]]]:
    """Lists of all the columns' values, some rows at a time."""
    count = len(next(iter(columns.values())))
    for rows in spool.row_slices(count, max(256, _VALUES_PER_PART // len(columns))):
        yield [spool.read_rows(column, rows) for column in columns.values()]


def write_csv(path: StrPath, columns: Columns) -> None:
    size = sum(len(column) for column in columns.values())
    all_floats = all(column.dtype == np.float64 for column in columns.values())
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(f"{_header(columns)}\n".encode())
        for part in column_parts(columns):
            file.write(_float_lines(part) if all_floats and size > _FEW_VALUES else _lines(part))


def _header(names: Iterable[str]) -> str:
    return ",".join(map(text_cell, names))


def _lines(part: Sequence[NDArray[Any]]) -> bytes:
    known: dict[tuple[Any, bytes], list[str]] = {}  # the two ends of a connection are alike

    def texts(column: NDArray[Any]) -> list[str]:
        if column.dtype.kind != "f":
            return list(map(_cell, column.tolist()))
        if (key := (column.dtype, column.tobytes())) not in known:
            known[key] = list(map(repr, column.tolist()))
        return known[key]

    cells = map(texts, part)
    text = "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"
    return text.encode(errors="replace")


def arrow_floats(values: NDArray[np.float64]) -> Any:
    import pyarrow

    # pyarrow.array would import pandas.
    return pyarrow.Array.from_buffers(
        pyarrow.float64(), len(values), [None, pyarrow.py_buffer(values)]
    )


def _float_lines(part: Sequence[NDArray[np.float64]]) -> Any:
    import pyarrow
    import pyarrow.csv

    batch = pyarrow.RecordBatch.from_arrays(list(map(arrow_floats, part)), [""] * len(part))
    sink = pyarrow.BufferOutputStream()
    pyarrow.csv.write_csv(batch, sink, pyarrow.csv.WriteOptions(include_header=False))
    return sink.getvalue()


def read_csv(path: StrPath) -> dict[str, NDArray[Any]] | None:
    """The columns of a file that `write_csv` wrote, or None if it is in some other form."""
    try:
        with open(path, encoding="utf-8", newline="") as file:
            names = [cell.removeprefix("'") for cell in next(csv.reader(file), [])]
            file.seek(0)
            is_ours = file.read(len(header := _header(names))) == header
    except (OSError, UnicodeDecodeError, csv.Error):
        return None
    if not is_ours or names[:1] != ["time"] or len(set(names)) < len(names):
        return None
    is_short = os.path.getsize(path) < _FEW_BYTES
    first, second = (_read_cells, _read_floats) if is_short else (_read_floats, _read_cells)
    columns = first(path, len(names)) or second(path, len(names))
    return dict(zip(names, columns, strict=True)) if columns else None


def _read_floats(path: StrPath, width: int) -> list[NDArray[Any]] | None:
    import pyarrow
    import pyarrow.csv

    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            path,
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=1),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pyarrow.float64()), null_values=[]
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    # to_numpy would import pandas.
    columns: list[NDArray[Any]] = [
        np.concatenate([np.empty(0), *(np.from_dlpack(part) for part in column.chunks)])
        for column in table.columns
    ]
    may_be_rounded = ((abs(each) >= _EXACT_INTEGERS) & (abs(each) <= 2.0**64) for each in columns)
    return None if any(each.any() for each in may_be_rounded) else columns


def _read_cells(path: StrPath, width: int) -> list[NDArray[Any]] | None:
    try:
        text = read_bytes(path).decode()
        rows = list(csv.reader(io.StringIO(text, newline="")))[1:]
    except (UnicodeDecodeError, csv.Error):
        return None
    if any(len(row) != width for row in rows):
        return None
    columns = [_parsed([row[index] for row in rows]) for index in range(width)]
    complete = [each for each in columns if each is not None]
    return complete if len(complete) == width and complete[0].dtype != object else None


def _parsed(cells: Sequence[str]) -> NDArray[Any] | None:
    numbers = sum(map(_is_number, cells))
    if numbers == len(cells):
        if all(cell.removeprefix("-").isdecimal() for cell in cells):
            integers = [int(cell) for cell in cells]
            if any(abs(each) >= _EXACT_INTEGERS for each in integers):
                return np.array(integers, dtype=object)
        return np.array([float(cell) for cell in cells])
    return None if numbers else np.array([cell.removeprefix("'") for cell in cells], dtype=object)
