"""Turns the cells of a column into numbers."""

from __future__ import annotations

import functools
import itertools
import math
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cosim.errors import CosimWarning, InputError
from cosim.spool import Floats
from cosim.tables.columns import Numbers, RawColumn, Sheet
from cosim.tables.numerals import TRUTHS, Cell, is_mark, number, shown_decimal
from cosim.tables.options import TableOptions, option

_PLAIN = {"point": re.compile(r"[-+.\deE\s]*"), "comma": re.compile(r"[-+,\deE\s]*")}


class ValueReader:
    """Reads columns on demand, so that a column nobody asks for cannot make the file fail."""

    def __init__(self, label: str, sheet: Sheet, options: TableOptions) -> None:
        self.label, self.sheet, self.options = label, sheet, options
        self.columns, self.separator = sheet.columns, sheet.separator
        self.doubts: list[str] = []

    def doubt(self, text: str) -> None:
        """Warn of a reading that may be wrong, and keep that for results to carry."""
        self.doubts.append(f"{self.label}: {text}")
        self.warn(text)

    def warn(self, text: str) -> None:
        warnings.warn(f"{self.label}: {text}", CosimWarning, stacklevel=2)

    def problem(self, column: RawColumn, row: int, text: str) -> InputError:
        place = f"line {column.lines[row]}, column {column.name}"
        return InputError(f"{place}: {column.cells[row]!r} {text}")

    def numbers(self, column: RawColumn) -> Floats:
        """NaN stands for a gap."""
        if isinstance(column.cells, Numbers):
            values = column.cells.array.copy()
        else:
            decimal = self.options.get("decimal") or self._decimal(column)
            plain = _plain_numbers(column.cells, decimal)
            values = self._spelled_numbers(column, decimal) if plain is None else plain
        if np.isinf(values).any():
            raise self.problem(column, int(np.isinf(values).argmax()), "is not a finite number")
        return values

    def _spelled_numbers(self, column: RawColumn, decimal: str) -> Floats:
        known: dict[Cell, float] = {}
        for cell in dict.fromkeys(column.cells):
            value = number(cell, decimal)
            if value is None and not is_mark(cell):
                hint = ""
                if number(cell, "comma" if decimal == "point" else "point") is not None:
                    hint = f" with a decimal {decimal}. Use one mark, or set {option('decimal')}."
                raise self.problem(column, column.cells.index(cell), f"is not a number{hint}")
            known[cell] = math.nan if value is None else value
        percents = [cell for cell in known if str(cell).rstrip(" )").endswith("%")]
        if percents and column.unit != "%":
            # As in a spreadsheet, 45% is 0.45, unless the column is in percent.
            known.update({cell: float(f"{known[cell] / 100:.15g}") for cell in percents})
        return np.array([known[cell] for cell in column.cells])

    def _decimal(self, column: RawColumn) -> str:
        if self.separator == "," and not any("," in str(cell) for cell in column.cells):
            return "point" if self._quoted_decimal != "comma" else self._settle(column)
        return self._settle(column)

    @functools.cached_property
    def _quoted_decimal(self) -> str | None:
        """A file with commas between its cells has decimal commas only inside quotation marks."""
        return shown_decimal(itertools.chain(*(each.cells[:100] for each in self.columns)))[0]

    @functools.cached_property
    def _file_decimal(self) -> str | None:
        texts = [each.cells for each in self.columns if not isinstance(each.cells, Numbers)]
        shown = {self.sheet.decimal, *(shown_decimal(cells)[0] for cells in texts)} - {None}
        return shown.pop() if len(shown) == 1 else None

    def _settle(self, column: RawColumn) -> str:
        shown, doubtful = shown_decimal(column.cells)
        if doubtful is None:
            return shown or "point"
        if self._file_decimal:
            return self._file_decimal
        # With thousands marks, values just under 1000 would stand among those that have a mark.
        grouped = any(re.fullmatch(r"\s*-?\d{3}\s*", str(cell)) for cell in column.cells)
        question = f"may have a decimal mark or a thousands mark. Set {option('decimal')}"
        if not grouped and "," in doubtful and self.separator == ";":
            return "comma"
        # Semicolons come from the countries that write a thousand as 1.000.
        if not grouped and "." in doubtful and self.separator != ";":
            self.doubt(f"{doubtful} in {column.name} {question} if it is not a decimal point.")
            return "point"
        row = next(i for i, cell in enumerate(column.cells) if str(cell).strip() == doubtful)
        raise self.problem(column, row, f"{question}.")


def _plain_numbers(cells: Sequence[Cell], decimal: str) -> Floats | None:
    """The fast way, for a column that has nothing but ordinary numbers."""
    with suppress(ValueError):
        if set(map(type, cells)) == {float}:
            return np.array(cells, dtype=float)
        with suppress(TypeError):
            text = "\n".join(cells)  # type: ignore[arg-type]
            if _PLAIN[decimal].fullmatch(text) and text.count("\n") == len(cells) - 1:
                plain = text.replace(",", ".").split("\n") if decimal == "comma" else cells
                return np.array([*map(float, plain)])
    return None


def truth_values(cells: Sequence[Cell]) -> Floats | None:
    """1, 0 and NaN for a column of words such as true and false; None for any other."""
    if isinstance(cells, Numbers):
        return None
    known: dict[Cell, float] = {}
    for cell in cells:
        if cell not in known:
            word = str(cell).strip().lower()
            if word in TRUTHS or is_mark(cell):
                known[cell] = TRUTHS.get(word, math.nan)
            elif word in ("0", "1", "0.0", "1.0"):
                known[cell] = float(word)
            else:
                return None
    if not any(str(cell).strip().lower() in TRUTHS for cell in known):
        return None
    return np.array([known[cell] for cell in cells])
