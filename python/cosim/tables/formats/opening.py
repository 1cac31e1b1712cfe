"""Tells the formats apart by their content, never by the name of the file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from cosim.errors import InputError
from cosim.tables.columns import Sheet, raw_column
from cosim.tables.formats import frames, labview, mat_files
from cosim.tables.formats.long_text import long_sheet
from cosim.tables.formats.text import decoded, text_grid
from cosim.tables.formats.workbooks import workbook_grid
from cosim.tables.layout import split_grid
from cosim.tables.numerals import Cell
from cosim.tables.options import TableOptions


def file_sheet(data: bytes, options: TableOptions) -> Sheet:
    if data.startswith(b"PAR1"):
        return _of_columns(frames.parquet_columns(data), {})
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted workbook. Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return split_grid(workbook_grid(data, options.get("sheet")), options)
    if mat_files.is_mat(data):
        return mat_files.mat_sheet(data)
    text, guessed = decoded(data, options.get("encoding"))
    if labview.is_lvm(text):
        sheet = labview.lvm_sheet(text, options)
    else:
        sheet = long_sheet(text, options) or split_grid(text_grid(text, options), options)
    sheet.code_page_guessed = guessed
    return sheet


def memory_sheet(source: Any) -> Sheet:
    units = getattr(source, "units", None)
    names = {name: unit.name for name, unit in units.items()} if isinstance(units, dict) else {}
    return _of_columns(frames.memory_columns(source), names)


def _of_columns(named: Sequence[tuple[str, Sequence[Cell]]], units: Mapping[str, str]) -> Sheet:
    if not (named and named[0][1]):
        raise InputError("it has no rows of data")
    lines = range(1, len(named[0][1]) + 1)
    return Sheet([
        raw_column(name, cells, lines, position, units.get(name, ""))
        for position, (name, cells) in enumerate(named, 1)
    ])  # fmt: skip
