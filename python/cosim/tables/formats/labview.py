"""LabVIEW's measurement files: segments of samples, each below a block of details."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cosim.errors import InputError
from cosim.tables.columns import RawColumn, Sheet, raw_column
from cosim.tables.numerals import Cell, is_number, number
from cosim.tables.options import TableOptions, option
from cosim.tables.stamps import DAY, day_number, stamp

_TITLE = re.compile(r"\s*LabVIEW Measurement")
_SEPARATOR = re.compile(r"^Separator(.)|^Channels(.)", re.MULTILINE)


@dataclass
class _Segment:
    details: dict[str, list[str]]
    names: list[str]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def detail(self, key: str, position: int) -> str:
        return "".join(self.details.get(key, [])[position : position + 1])

    def cells(self, position: int) -> list[str]:
        return [row[position].strip() if position < len(row) else "" for row in self.rows]


def is_lvm(text: str) -> bool:
    return bool(_TITLE.match(text)) and "X_Value" in text


def lvm_sheet(text: str, options: TableOptions) -> Sheet:
    """Each channel comes after a column with its times."""
    found = _SEPARATOR.search(text)
    separator = (found[1] or found[2]) if found else "\t"
    segments = _segments(text, separator)
    if not segments:
        raise InputError("it has no rows of data")
    first = segments[0]
    if other := next((each for each in segments if each.names != first.names), None):
        raise InputError(f"other channels begin in line {other.lines[0]}. Keep one set a file.")
    lines, columns = [line for each in segments for line in each.lines], list[RawColumn]()
    times = None
    for position, name in enumerate(first.names):
        if name in ("", "X_Value", "Comment"):
            continue
        cells = [cell for each in segments for cell in each.cells(position)]
        own = None if "sample_time" in options or not any(cells) else _times(segments, position)
        if own and own != times:
            times = own
            columns.append(raw_column("Time", own, lines, 0, "s"))
        unit = first.detail("Y_Unit_Label", position)
        columns.append(raw_column(name, cells, lines, position + 1, unit))
    if not columns:
        raise InputError("it has no channels")
    marks = first.details.get("Decimal_Separator", [])[1:2]
    is_comma = marks == [","] if marks else any("," in cell for cell in first.rows[0])
    return Sheet(columns, separator, decimal="comma" if is_comma else "point")


def _segments(text: str, separator: str) -> list[_Segment]:
    segments: list[_Segment] = []
    details: dict[str, list[str]] = {}
    in_data = is_special = False
    for line, content in enumerate(text.split("\n"), 1):
        cells = content.split(separator)
        key = cells[0].strip()
        if is_special or key == "***Start_Special***":
            is_special = key != "***End_Special***"
        elif key == "X_Value":
            segments.append(_Segment(dict(details), [cell.strip() for cell in cells]))
            in_data = True
        elif key[:1].isalpha() or key.startswith("***"):
            details[key] = [cell.strip() for cell in cells]
            in_data = in_data and key not in ("Channels", "LabVIEW Measurement")
        elif in_data and content.strip(f" {separator}"):
            segments[-1].rows.append(cells)
            segments[-1].lines.append(line)
    return [each for each in segments if each.rows]


def _number(text: str) -> float | None:
    return number(text.replace(",", "."), "point")


def _times(segments: list[_Segment], position: int) -> list[Cell]:
    """Segments whose times start again are placed by the clock time at which they began."""
    if (dimension := segments[0].detail("X_Dimension", position)) not in ("", "Time"):
        raise InputError(f"its X values are of {dimension}, and not of time")
    times: list[Cell] = []
    latest, origin = -float("inf"), _began(segments[0], position)
    for segment in segments:
        own = _segment_times(segment, position)
        known, began = [each for each in own if each is not None], _began(segment, position)
        shift = 0.0
        if known and known[0] <= latest and began is not None and origin is not None:
            shift = began - origin
        latest = known[-1] + shift if known else latest
        times += ["" if each is None else round(each + shift, 9) if shift else each for each in own]
    return times


def _segment_times(segment: _Segment, position: int) -> list[float | None]:
    own = max(i for i, name in enumerate(segment.names[:position]) if name == "X_Value")
    cells = segment.cells(own)
    if any(map(is_number, cells)):
        return list(map(_number, cells))
    start, step, count = (
        _number(segment.detail(k, position)) for k in ("X0", "Delta_X", "Samples")
    )
    # Of samples that are written one at a time, LabVIEW does not know the step, and writes 1.
    if not step or (count == 1 and step == 1 and len(cells) > 1):
        raise InputError(f"it has no X values, and no step to go by. Set {option('sample_time')}.")
    return [round((start or 0.0) + row * step, 12) for row in range(len(cells))]


def _began(segment: _Segment, position: int) -> float | None:
    found = stamp(f"{segment.detail('Date', position)} {segment.detail('Time', position)}")
    day = found and found.date and day_number(found.date, "ymd")
    return day * DAY + (found.clock or 0.0) if found and isinstance(day, int) else None
