"""Columns of floats in a file, for results too long to keep in memory, and reading in parts."""

from __future__ import annotations

import mmap
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import SimulationError
from cosim.windows import open_and_remove, open_removable

ROWS = 1 << 16
Floats = NDArray[np.float64]


class SpoolError(SimulationError):
    """The disk is at fault, not the model."""

    exit_status = 2


def disk_error(folder: Path, error: OSError) -> SpoolError:
    return SpoolError(
        f"cannot write the recording to {folder}: {error.strerror}. "
        "Make room there, record less, or set COSIM_CACHE to another folder."
    )


class Mapping(mmap.mmap):
    """A whole spool file in memory. `path` is None if the file has no name."""

    path: Path | None = None


def map_file(file: IO[bytes], path: Path | None) -> Mapping:
    mapping = Mapping(file.fileno(), 0)
    mapping.path = path
    return mapping


def mapping_of(array: Any) -> Mapping | None:
    """The spool that an array is a view of, if any."""
    while isinstance(array, np.ndarray):
        array = array.base
    return array if isinstance(array, Mapping) else None


def view(mapping: Mapping, offset: int, length: int) -> Floats:
    return np.ndarray((length,), np.float64, mapping, offset)


def release_pages(array: Any) -> None:
    """Give back the memory that reading a spooled result has taken. The values stay."""
    mapping = mapping_of(array)
    if mapping is not None and hasattr(mmap, "MADV_DONTNEED"):
        mapping.madvise(mmap.MADV_DONTNEED)


class Spool:
    """`width` columns of up to `capacity` rows, each in one piece.

    Without a `name` the file has none, and so cannot be left behind. With `take`, it is the file
    that a worker has left.
    """

    def __init__(
        self, folder: Path, name: str | None, width: int, capacity: int, *, take: bool = False
    ) -> None:
        self._folder, self._width, self._capacity = folder, width, capacity
        self._path = folder / name if name else None
        self._file: IO[bytes]
        if self._path:
            opener = open_and_remove if take and self._path.exists() else open_removable
            self._file = open(opener(self._path), "r+b", buffering=0)  # noqa: SIM115
        else:
            self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115

    def write(self, first_row: int, rows: Floats) -> None:
        try:
            self._file.truncate(8 * self._width * self._capacity)
            for index, column in enumerate(np.ascontiguousarray(rows.T)):
                self._file.seek(8 * (index * self._capacity + first_row))
                data = column.data.cast("B") if len(column) else memoryview(b"")
                while data:
                    data = data[self._file.write(data) :]
        except OSError as error:
            raise disk_error(self._folder, error) from None

    def columns(self, rows: int) -> list[Floats]:
        if not rows:
            return [np.empty(0)] * self._width
        mapping = map_file(self._file, self._path)
        return [view(mapping, 8 * index * self._capacity, rows) for index in range(self._width)]

    def close(self) -> None:
        self._file.close()

    __del__ = close


def read_rows(column: NDArray[Any], rows: slice) -> NDArray[Any]:
    """A copy of some rows. The pages of a mapped file are given back, so memory stays flat."""
    part = np.array(column[rows])
    release_pages(column)
    return part


def row_slices(count: int, size: int = 0) -> Iterator[slice]:
    size = size or ROWS
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def parts(column: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any]]]:
    """Each part of a column, with the number of its first row."""
    return ((rows.start, read_rows(column, rows)) for rows in row_slices(len(column)))
