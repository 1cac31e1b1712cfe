"""What every format is read into: cells, which are not yet numbers, in columns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.spool import Floats
from cosim.tables.headings import is_tag, split_unit, tidy_unit
from cosim.tables.numerals import Cell

SAMPLE_ROWS = 300
"""So many rows show the layout of a file."""
Rows = NDArray[np.intp]


@dataclass
class Grid:
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    """The line or row number of each row, as an editor shows it."""
    separator: str | None = None


class Numbers(Sequence[Cell]):
    """Cells that are all numbers already, and need no look at each. NaN reads as `gap`."""

    def __init__(self, array: Floats, gap: Cell = math.nan) -> None:
        self.array, self._gap = array, gap

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        value = self.array[index]
        if value.ndim:
            return Numbers(value, self._gap)
        return self._gap if math.isnan(value) else float(value)

    def __iter__(self) -> Iterator[Cell]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Numbers) and np.array_equal(self.array, other.array, True)

    __hash__ = None  # type: ignore[assignment]


class Letters(Sequence[Cell]):
    """ASCII texts of one length, such as time stamps, as a matrix with a row for each."""

    def __init__(self, matrix: NDArray[np.uint8]) -> None:
        self.matrix = matrix

    def __len__(self) -> int:
        return len(self.matrix)

    def __getitem__(self, index: Any) -> Any:
        part = self.matrix[index]
        return Letters(part) if part.ndim > 1 else part.tobytes().decode()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Letters) and np.array_equal(self.matrix, other.matrix)

    __hash__ = None  # type: ignore[assignment]


@dataclass(eq=False)
class RawColumn:
    heading: str
    name: str
    unit: str | None
    cells: Sequence[Cell]
    lines: Sequence[int]
    position: int = 0
    """Its number in the file, from 1, if it has a column there to itself."""
    other_names: tuple[str, ...] = ()
    quality: RawColumn | None = None
    display_unit: str | None = None
    is_discrete: bool = False
    is_parameter: bool = False

    def has_number(self, text: str) -> bool:
        return bool(self.position) and text.removeprefix("column ") == str(self.position)

    def take(self, rows: Rows) -> RawColumn:
        cells, listed = self.cells, rows.tolist()
        part = cells[rows] if isinstance(cells, Numbers) else [cells[row] for row in listed]
        return replace(self, cells=part, lines=[self.lines[row] for row in listed], position=0)


def raw_column(
    heading: str,
    cells: Sequence[Cell],
    lines: Sequence[int],
    position: int,
    unit: str = "",
    other_names: tuple[str, ...] = (),
) -> RawColumn:
    heading = " ".join(heading.split()).removeprefix("'")  # what keeps a cell from being a formula
    name, bracketed = split_unit(heading)
    if bracketed and is_tag(bracketed):
        other_names += (bracketed,)
        bracketed = None
    return RawColumn(
        heading, name, tidy_unit(unit) or bracketed, cells, lines, position, other_names
    )


@dataclass
class Sheet:
    columns: list[RawColumn]
    separator: str | None = None
    doubts: list[str] = field(default_factory=list)
    numbered: bool = False
    """It has no names."""
    decimal: str | None = None
    """The mark that the file declares, or that its `Numbers` had."""
    code_page_guessed: bool = False
    is_simulated: bool = False
    """The first column is a simulator's time, to be taken as it is."""
