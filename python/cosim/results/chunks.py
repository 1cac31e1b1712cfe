"""Reading long columns a part at a time. Those of a long run are mapped from a file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.spool import release_pages

ROWS = 1 << 16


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
