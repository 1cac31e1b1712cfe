"""The columns of Parquet files and of data in memory."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.tables.columns import Numbers
from cosim.tables.numerals import Cell


def as_cell(value: Any) -> Cell:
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
        return Numbers(array.astype(float))
    return [as_cell(value) for value in array]
