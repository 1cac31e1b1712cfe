"""A signal and its setpoint within a window, as straight lines between points."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim import spool
from cosim.errors import CosimError
from cosim.spool import Floats

# A change between two rows is a jump if it is so many times larger than the changes beside it.
_JUMP_RATIO = 4
_NEIGHBOURS = 2


class UndefinedMetricError(CosimError):
    """The response has no such metric: it never settles, say. The message says why."""

    exit_status = 1


class Piece(NamedTuple):
    """A jump of the setpoint `r` is two points at one time."""

    t: Floats
    y: Floats
    r: Floats


class Trace:
    """Gives long runs in pieces, each of which begins with the last point of the one before."""

    def __init__(
        self,
        time: Floats,
        signal: NDArray[Any],
        setpoint: NDArray[Any] | float,
        window: tuple[float, float] = (-math.inf, math.inf),
        setpoint_scale: tuple[float, float] = (1.0, 0.0),
    ) -> None:
        if len(time) == 0:
            raise UndefinedMetricError("the run has no rows")
        self._time, self._signal, self._setpoint = time, signal, setpoint
        self._scale = setpoint_scale
        self.has_recorded_setpoint = not isinstance(setpoint, float)
        self.start = float(time[0]) if window[0] == -math.inf else self.snapped(window[0])
        self.end = float(time[-1]) if window[1] == math.inf else self.snapped(window[1])
        self._cached: tuple[slice, Piece] | None = None
        self._lone_pieces: dict[tuple[float, bool], list[Piece]] = {}
        first = 0 if window[0] == -math.inf else self._row(self.start)
        last = len(time) - 1 if window[1] == math.inf else self._row(self.end)
        self._rows = range(first, max(last, first + 1), spool.ROWS)
        self.is_short = len(self._rows) == 1
        """The whole window is one piece."""

    def _row(self, time: float) -> int:
        # np.searchsorted would copy a column that is not contiguous.
        return min(bisect.bisect_left(self._time, time), len(self._time) - 1)

    def snapped(self, time: float) -> float:
        """`time`, or the time of a row if they differ by rounding only."""
        first, last = float(self._time[0]), float(self._time[-1])
        slack = 1e-12 * max(abs(first), abs(last))
        if not first - slack <= time <= last + slack:
            raise UndefinedMetricError(
                f"t = {time:.12g} s is outside the run, {first:.12g} to {last:.12g} s"
            )
        nearest = float(self._time[self._row(time - slack)])
        return nearest if abs(nearest - time) <= slack else time

    def value_at(self, time: float) -> float:
        time = self.snapped(time)
        row = bisect.bisect_right(self._time, time)
        t, y = (_floats(column, slice(row - 1, row + 1)) for column in (self._time, self._signal))
        return float(_finite(_clipped(Piece(t, y, np.zeros(len(t))), time, time, False)).y[0])

    def pieces(self, start: float | None = None, *, before: bool = False) -> Iterator[Piece]:
        """From `start` on. A jump at `start` is included if `before`, one at the end never."""
        start = self.start if start is None else start
        if not self.is_short:
            return self._pieces(start, before)
        if (start, before) not in self._lone_pieces:
            self._lone_pieces[start, before] = list(self._pieces(start, before))
        return iter(self._lone_pieces[start, before])

    def _pieces(self, start: float, before: bool) -> Iterator[Piece]:
        rows = self._rows
        for first in rows:
            is_last = first + rows.step >= rows.stop
            end = self.end if is_last else float(self._time[first + rows.step])
            if end > start or is_last:
                last = min(first + rows.step, rows.stop)
                span = self._span(slice(max(first - _NEIGHBOURS - 1, 0), last + _NEIGHBOURS + 1))
                yield _finite(_clipped(span, start, end, before))
                start, before = end, True

    def _span(self, rows: slice) -> Piece:
        if self._cached is None or self._cached[0] != rows:
            t, y = (_floats(column, rows) for column in (self._time, self._signal))
            if isinstance(self._setpoint, float):
                span = Piece(t, y, np.full(len(t), self._setpoint))
            else:
                r = _floats(self._setpoint, rows)
                factor, offset = self._scale
                span = _with_jumps(t, y, r if self._scale == (1, 0) else r * factor + offset)
            self._cached = rows, span
        return self._cached[1]


def _floats(column: NDArray[Any], rows: slice) -> Floats:
    return spool.read_rows(column, rows).astype(float, copy=False)


def _with_jumps(t: Floats, y: Floats, r: Floats) -> Piece:
    """Holds the setpoint up to the row of each jump. Ramps and waves stay lines."""
    if (r == r[0]).all():
        return Piece(t, y, r)
    change = np.zeros(len(r) + 1)
    with np.errstate(invalid="ignore"):
        np.abs(r[1:] - r[:-1], out=change[1:-1])
    rows = np.flatnonzero(change[1:-1] > _JUMP_RATIO * np.maximum(change[:-2], change[2:]))
    if not len(rows):
        return Piece(t, y, r)
    # The signal may jump with the setpoint. Until then it goes on much as it did before.
    trend = y[rows] + 2 * (y[rows] - y[np.maximum(rows - 1, 0)])
    reached = np.minimum(
        np.maximum(y[rows + 1], np.minimum(y[rows], trend)), np.maximum(y[rows], trend)
    )
    counts = np.ones(len(t), dtype=np.intp)
    counts[rows + 1] = 2
    source = np.arange(len(t)).repeat(counts)
    added = rows + np.arange(1, len(rows) + 1)
    piece = Piece(t[source], y[source], r[source])
    piece.y[added], piece.r[added] = reached, r[rows]
    return piece


def _clipped(span: Piece, start: float, end: float, before: bool) -> Piece:
    t = span.t
    first = int(t.searchsorted(start, "right")) - 1
    if before and t[first] == start:
        first = int(t.searchsorted(start))
    rows = slice(first, max(int(t.searchsorted(end)), first) + 1)
    piece = Piece(t[rows], span.y[rows], span.r[rows])
    if piece.t[0] == start and piece.t[-1] == end:
        return piece
    times = piece.t.clip(start, end)
    y, r = piece.y.copy(), piece.r.copy()
    for edge in (0, -1):
        if times[edge] != piece.t[edge]:
            y[edge], r[edge] = (np.interp(times[edge], piece.t, each) for each in piece[1:])
    return Piece(times, y, r)


def _finite(piece: Piece) -> Piece:
    for name, values in (("signal", piece.y), ("setpoint", piece.r)):
        if not (finite := np.isfinite(values)).all():
            row = finite.argmin()
            raise UndefinedMetricError(f"the {name} is {values[row]} at t = {piece.t[row]:.12g} s")
    return piece
