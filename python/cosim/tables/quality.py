"""The columns in which a historian says whether a sample can be trusted."""

from __future__ import annotations

import itertools
import re

import numpy as np
from numpy.typing import NDArray

from cosim.spool import Floats
from cosim.tables.columns import SAMPLE_ROWS, RawColumn, Rows
from cosim.tables.headings import folded
from cosim.tables.numerals import Cell, number
from cosim.tables.values import ValueReader

_NAME = re.compile(r"quality|status|validity|qualität|dataintegrity|^(?:qual|(?:is)?good)$")
_BARE_NAME = re.compile(r"[ ._:-]*(?:opc|data)?[ _]?(?:qual\w*|status|validity)[ ._]?\d*|\d+")
_BAD = re.compile(r"bad|schlecht|invalid|(?:comm|i/o|sensor|device)[ _]?(?:fail|timeout)")
_GOOD = re.compile(r"good|gut|ok$|valid|normal|$")
# In OPC's codes, bad is below 64, and uncertain below this.
_OPC_GOOD = range(192, 224)


def is_quality(column: RawColumn) -> bool:
    """By its name or its first word. The quality of steam is a measurement, and has fractions."""
    if not (_NAME.search(folded(column.name)) or _shown(column.cells[0]).lower() == "good"):
        return False
    return not any((number(cell, "point") or 0) % 1 for cell in column.cells[:SAMPLE_ROWS])


def with_own_quality(columns: list[RawColumn], *, alone: bool) -> list[RawColumn]:
    """Give each column the quality beside it. Unless they are `alone`, one flag may mean any."""
    flags = [each for each in columns if is_quality(each)]
    for before, each in itertools.pairwise(columns):
        if each not in flags or before in flags:
            continue
        name = folded(each.name).removeprefix(folded(before.name))
        is_named, is_bare = name != folded(each.name), _BARE_NAME.fullmatch(folded(each.name))
        # The status of a pump is no quality of its flow.
        words = {_shown(cell).lower()[:4] for cell in each.cells[:SAMPLE_ROWS]}
        is_flag = "status" not in name or words & {"good", "bad", "ok"}
        if is_bare and (alone or (is_flag and len(flags) > 1)):
            before.quality = each
            each.other_names += (each.name,)
            each.heading = each.name = f"{before.name}.{each.name}"
        elif is_named and is_flag and _BARE_NAME.fullmatch(name):
            before.quality = each
    return columns


def blank_bad_samples(
    reader: ValueReader, column: RawColumn, rows: Rows, values: Floats, shared: list[RawColumn]
) -> None:
    """`values` are those of `rows`. Flags that may mean another column only give a warning."""
    known = ~np.isnan(values)
    for flags in [column.quality] if column.quality else shared:
        if flags is column:
            continue
        has_codes = bool(column.quality or _BARE_NAME.fullmatch(folded(flags.name)))
        bad, doubtful = (each[rows] & known for each in _verdicts(flags, has_codes))
        if column.quality:
            values[bad] = np.nan
        if len(found := rows[doubtful if column.quality else bad]):
            reader.doubt(
                f"{flags.name} is {_shown(flags.cells[found[0]])} in {len(found)} rows, from line "
                f"{flags.lines[found[0]]} on, whose values of {column.name} are used all the "
                "same. If they are bad, blank them."
            )


def _shown(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def _verdicts(flags: RawColumn, has_codes: bool) -> NDArray[np.bool_]:
    """For each row whether it is bad, and whether it is neither that nor good."""
    cells = [_shown(cell).lower() for cell in flags.cells]
    codes = {cell: number(cell, "point") for cell in dict.fromkeys(cells)}
    is_opc = any(code in _OPC_GOOD for code in codes.values()) and all(
        code is None or (code % 1 == 0 and code < _OPC_GOOD.stop) for code in codes.values()
    )
    # Other codes differ from maker to maker, but most samples are good.
    usual = max(codes, key=cells.count) if len(codes) < 50 else ""
    verdicts = {}
    for cell, code in codes.items():
        if has_codes and is_opc and code is not None:
            verdicts[cell] = code < 64, 64 <= code < _OPC_GOOD.start
        else:
            bad = bool(_BAD.match(cell)) or (cell == "false" and "good" in folded(flags.name))
            verdicts[cell] = (
                bad,
                not (bad or _GOOD.match(cell) or (cell == usual and "uncertain" not in cell)),
            )
    return np.array([verdicts[cell] for cell in cells]).T
