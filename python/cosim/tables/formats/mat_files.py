"""The results of OpenModelica and Dymola, and plain MATLAB files with vectors or one matrix.

A result stores each distinct trajectory once, in `data_2`, and the constants in `data_1`. For each
name, `dataInfo` gives the matrix and the column; a negative column is an alias of opposite sign.
"""

from __future__ import annotations

import io
import re
import struct
import warnings
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.tables.columns import Numbers, RawColumn, Sheet, raw_column
from cosim.tables.headings import is_tag

# As in "Level [m]", "Temperature [K|degC]" and "Is open [:#(type=Boolean)]".
_UNIT_AT_END = re.compile(r"(?:^|\s)\[([^\[\]|:]*)(?:\|([^\[\]:]*))?(:#.*)?\]$")


def is_mat(data: bytes) -> bool:
    """By the first 128 bytes. Version 4 has no mark, but five small integers before a name."""
    if data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")):
        return True
    for order in "<>" if len(data) > 20 else "":
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", data)
        if kind < 2000 and imaginary < 2 and re.fullmatch(rb"\w+\0", data[20 : 20 + length]):
            return True
    return False


def mat_sheet(data: bytes) -> Sheet:
    matrices = _matrices(data)
    if "Aclass" not in matrices:
        return _plain_sheet(matrices)
    return Sheet(_trajectories(matrices), is_simulated=True)


def _matrices(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("it is a MATLAB file of version 7.3. Save it with -v7.")
    try:
        with warnings.catch_warnings(action="ignore"):
            found = loadmat(io.BytesIO(data), chars_as_strings=False)
    except Exception:  # SciPy raises many kinds
        raise InputError("it is a .mat file that is cut short or damaged") from None
    return {name: each for name, each in found.items() if not name.startswith("__")}


def _texts(matrix: Any) -> list[str]:
    """A matrix of letters has a text in each row. SciPy takes each byte for a letter."""
    rows = np.ascontiguousarray(matrix)
    texts = rows.view(f"U{rows.shape[1]}")[:, 0].tolist() if rows.size else [""] * len(rows)
    return [_as_utf8(text.partition("\0")[0].strip()) for text in texts]


def _as_utf8(text: str) -> str:
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def _trajectories(matrices: dict[str, Any]) -> list[RawColumn]:
    try:
        kind, *details = _texts(matrices["Aclass"])
        if kind != "Atrajectory":
            raise InputError(f"it is a .mat file of the class {kind}, and holds no trajectories")
        if "binTrans" in details:
            matrices = {name: each.T for name, each in matrices.items()}
        if "data" in matrices:  # as Dymola exports a plot
            names = _texts(matrices["names"])
            places = [(2, column + 1) for column in range(len(names))]
            return _variables(names, [""] * len(names), places, {2: matrices["data"]})
        blocks = {int(k[5:]): v for k, v in matrices.items() if re.fullmatch(r"data_\d+", k)}
        places = matrices["dataInfo"][:, :2].astype(int).tolist()
        return _variables(_texts(matrices["name"]), _texts(matrices["description"]), places, blocks)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError("it is a result that is cut short or damaged") from None


def _variables(
    names: list[str], descriptions: list[str], places: list[Any], blocks: dict[int, Any]
) -> list[RawColumn]:
    # Single precision would put the end of a run to 0.3 s at 0.30000001 s.
    times = {
        number: (each[:, 0].astype(str) if each.itemsize < 8 else each[:, 0]).astype(float)
        for number, each in blocks.items()
        if each.size
    }
    main = 2 if any(block == 2 for block, _ in places) else max(times)
    if main not in times:
        raise InputError("it is a result without rows, as of a simulation that failed at its start")
    time = times[main]
    blocks = {number: np.asfortranarray(each, dtype=float) for number, each in blocks.items()}
    lines = range(1, len(time) + 1)
    columns = [RawColumn("time", "time", "s", Numbers(time), lines)]
    for name, description, (block, column) in zip(names, descriptions, places, strict=True):
        if block == 0 or (column == 1 and name.lower() == "time"):
            continue
        values = blocks[block][:, abs(column) - 1]
        values = 0.0 - values if column < 0 else values
        if block != main and (values == values[0]).all():
            values = np.broadcast_to(values[0], time.shape)
        elif block != main:
            values = np.interp(time, times[block], values)
        unit, display, is_discrete = _described(description)
        columns.append(
            RawColumn(
                name, name, unit, Numbers(values), lines,
                display_unit=display, is_discrete=is_discrete, is_parameter=block == 1,
            )
        )  # fmt: skip
    return columns


def _described(description: str) -> tuple[str | None, str | None, bool]:
    """The unit, the display unit, and whether the type is other than Real."""
    match = _UNIT_AT_END.search(description)
    unit, display, notes = match.groups("") if match else ("", "", "")
    # A description may end in brackets of its own, as with a range or a reference.
    if is_tag(unit) or re.fullmatch(r"(?!1$)[-\d.,\s]+", unit):
        unit = ""
    return unit.strip() or None, display or None, bool(re.search("type=(?!Real)", notes))


def _plain_sheet(matrices: dict[str, Any]) -> Sheet:
    tables = {
        name: each.astype(float)
        for name, each in matrices.items()
        if isinstance(each, np.ndarray) and each.dtype.kind in "biuf" and each.ndim == 2
    }
    length = max((max(each.shape) for each in tables.values()), default=0)
    if length < 2:
        raise InputError("it is a MATLAB file with no result, vectors or matrix of numbers in it")
    vectors = {name: each.ravel() for name, each in tables.items() if each.size == length}
    wide = {name: each for name, each in tables.items() if len(each) == length < each.size}
    named = dict(vectors)
    for name, each in wide.items():
        pattern = "{1}" if len(wide) == 1 and not vectors else "{0}[{1}]"
        named |= {pattern.format(name, n): values for n, values in enumerate(each.T, 1)}
    if not named:
        raise InputError("its matrix has more columns than rows. Save a row for each sample.")
    lines = range(1, length + 1)
    columns = [
        raw_column(name, Numbers(values), lines, position)
        for position, (name, values) in enumerate(named.items(), 1)
    ]
    return Sheet(columns, numbered="1" in named)
