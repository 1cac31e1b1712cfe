"""Which rows of a table are samples, in what order, and at what times."""

from __future__ import annotations

import numpy as np

from cosim.spool import Floats
from cosim.tables.columns import Letters, Numbers, RawColumn, Rows
from cosim.tables.headings import folded, is_time_name, split_unit
from cosim.tables.options import option
from cosim.tables.stamps import is_value
from cosim.tables.timeline.seconds import Times
from cosim.tables.values import ValueReader
from cosim.units import seconds


def blank_text_rows(reader: ValueReader, timing: RawColumn) -> list[int]:
    """Empty the rows of words among the data, and return those that are no lost samples."""
    cells = timing.cells
    if isinstance(cells, Numbers) or (
        isinstance(cells, Letters) and cells.matrix[:, 0].tobytes().isdigit()
    ):
        return []
    suspects = [
        row for row, cell in enumerate(cells)
        if isinstance(cell, str) and not cell.lstrip()[:1].isdigit() and not is_value(cell)
    ]  # fmt: skip
    headings, blank, remarks = [folded(each.heading) for each in reader.columns], set(), []
    for row in suspects:
        words = [folded(str(each.cells[row])) for each in reader.columns]
        first = str(timing.cells[row])
        is_comment = first.startswith("#") and not first.isupper()
        if is_comment or not any(map(is_value, words)):
            blank.add(row)
            if is_time_name(split_unit(first)[0]) and all(words) and words != headings:
                raise reader.problem(timing, row, "begins a second table. Keep one table a file.")
            remarks += [row] * (is_comment or words == headings or not all(words))
    for column in reader.columns if blank else ():
        column.cells = ["" if row in blank else cell for row, cell in enumerate(column.cells)]
    return remarks


def doubt_untimed(reader: ValueReader, columns: list[RawColumn], times: Floats) -> None:
    untimed = [
        row for row in np.flatnonzero(np.isnan(times)).tolist()
        if any(is_value(each.cells[row]) for each in columns)
    ]  # fmt: skip
    if untimed:
        reader.doubt(
            f"rows with no time were left out: {len(untimed)}, "
            f"from line {columns[0].lines[untimed[0]]} on."
        )


def counted_rows(reader: ValueReader) -> tuple[Rows, Floats]:
    """The rows of a table without times, which are `sample_time` apart."""
    first = reader.columns[0]
    rows = np.delete(np.arange(len(first.cells)), blank_text_rows(reader, first))
    distances = np.diff(np.asarray(first.lines)[rows])
    if len(distances) and (uneven := distances != distances.min()).any():
        reader.doubt(
            f"lines without values were not counted as samples, from line "
            f"{first.lines[rows[uneven.argmax()]] + 1} on. If a sample is lost there, write NaN."
        )
    return rows, _counted(reader, len(rows))


def _counted(reader: ValueReader, count: int) -> Floats:
    step = seconds(reader.options["sample_time"], "sample_time", positive=True)
    return np.round(np.arange(count) * step, 12 - int(np.log10(step * count)))


def ordered_rows(
    reader: ValueReader, timing: RawColumn, times: Times, rows: Rows
) -> tuple[Rows, Floats]:
    """Those of `rows` that have a time, oldest first, and their times."""
    rows = rows[~np.isnan(times.seconds[rows])]
    time = times.seconds[rows]
    if len(rows) and (np.diff(time) <= 0).all() and time[0] > time[-1]:
        rows, time = rows[::-1], time[::-1]
    steps = np.diff(time)
    if "sample_time" in reader.options and len(rows):
        counted = _counted(reader, len(rows))
        resolution = np.median(steps[steps > 0]) if steps.any() else np.inf
        if abs(time - time[0] - counted).max() > max(resolution, counted[:2].sum()):
            reader.doubt(
                f"by sample_time the rows cover {counted[-1]:g} s, and by {timing.name} "
                f"{time[-1] - time[0]:g} s. The two disagree, and sample_time is used."
            )
        return rows, time[0] + counted
    if (steps < 0).any():
        raise reader.problem(
            timing,
            rows[int((steps < 0).argmax()) + 1],
            f"is earlier than the row before. Sort the rows; or if the clocks went back, set "
            f"{option('timezone')}; or if this is not the time, set {option('time_column')}.",
        )
    return rows, time if steps.all() else _spread(reader, timing, rows, time, times.is_clock)


def _spread(
    reader: ValueReader, timing: RawColumn, rows: Rows, time: Floats, is_clock: bool
) -> Floats:
    """A repeated time is a jump, unless the times were cut short, as to the minute."""
    distinct, starts, counts = np.unique(time, return_index=True, return_counts=True)
    is_crowded = np.maximum(counts - 2, 0).sum() > max(4, len(time) / 4)
    inner, steps = counts[1:-1], np.diff(distinct)
    resolution = steps.min(initial=np.inf)
    is_regular = (
        len(inner) > 0
        and np.mean(abs(inner - np.median(inner)) <= 1) >= 0.9
        and np.mean(steps < 1.001 * resolution) >= 0.9
    )
    # A simulator writes up to four rows at each event.
    in_pairs = is_clock and resolution in (1, 60) and len(inner) > 4 and inner.mean() > 1.2
    if is_regular and (in_pairs or (is_crowded and (is_clock or inner.mean() > 4))):
        # The first and the last minute are not whole.
        shares, place = counts.copy(), np.arange(len(time)) - np.repeat(starts, counts)
        shares[[0, -1]] = np.maximum(counts[[0, -1]], inner[[0, -1]])
        place[: counts[0]] += shares[0] - counts[0]
        reader.doubt(
            f"{timing.name} changes only every {resolution:g} s, so the rows between were spread "
            f"evenly, about {resolution / inner.mean():.3g} s apart. To say how far apart they "
            f"are, set {option('sample_time')}."
        )
        spread: Floats = time + place * resolution / np.repeat(shares, counts)
        return spread.round(9)
    if is_crowded:
        raise reader.problem(
            timing,
            rows[starts[(counts > 2).argmax()]],
            "is the time of many rows. Export the times with more digits, or if the rows are "
            f"evenly spaced, set {option('sample_time')}.",
        )
    return time
