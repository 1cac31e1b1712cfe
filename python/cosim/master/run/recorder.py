"""Records one row of signals at a time: in memory, or for a long run through a file."""

from __future__ import annotations

import itertools
import shutil
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, SimulationError
from cosim.files import scratch_root
from cosim.ledger import Packed, Piece, Stored, bytes_of, floats_of
from cosim.master.parts.signals import Signal
from cosim.master.run.monitor import BUFFER_VALUES, Monitor
from cosim.master.stepping.operations import NOBODY, Board, Call, Op
from cosim.native import kernel
from cosim.spool import Floats, Spool

MAX_RECORDED_BYTES = 64 << 30
_VALUES_IN_MEMORY = 1 << 22


class Recorder(Op):
    """`rows` is the most that the run can have, or None if it has no stop time."""

    at_stop = True

    def __init__(
        self,
        board: Board,
        signals: Sequence[Signal],
        period: int,
        rows: int | None,
        monitor: Monitor | None,
    ) -> None:
        super().__init__(NOBODY, period)
        self._board, self._signals = board, signals
        self.numeric = [signal for signal in signals if not signal.boxed]
        self._boxed: dict[Signal, list[Any]] = {each: [] for each in signals if each.boxed}
        self._shared = monitor is not None
        self._spool: Spool | None = None
        self.spool_file: tuple[str, int] | None = None
        self._use(self._first_buffer(rows, len(self.numeric) + 1, monitor))

    def _first_buffer(self, rows: int | None, width: int, monitor: Monitor | None) -> Floats:
        if rows and rows * width > (BUFFER_VALUES if monitor else _VALUES_IN_MEMORY):
            _require_room(rows, width)
            name = monitor.new_spool_name() if monitor else None
            self._spool = Spool(monitor.folder if monitor else scratch_root(), name, width, rows)
            self.spool_file = (name, rows) if name else None
            rows = max(1, BUFFER_VALUES // width)
        return monitor.rows(rows, width) if monitor and rows else np.empty((rows or 256, width))

    def _use(self, buffer: Floats) -> None:
        self._buffer = buffer
        self._board.now.row_buffer = buffer.ctypes.data
        self._board.now.capacity = len(buffer)

    def _make_room(self) -> None:
        now = self._board.now
        if self._spool:
            self._spool.write(now.spooled, self._buffer)
            # In this order, an interruption between the two cannot repeat rows.
            now.rows, now.spooled = 0, now.spooled + len(self._buffer)
        else:
            self._use(np.concatenate([self._buffer, np.empty_like(self._buffer)]))

    def ops(self) -> list[Op]:
        if not self._boxed:
            return [self]
        boxed = Call(self._record_boxed, NOBODY, self.period)
        boxed.at_stop = True
        return [boxed, self]

    @property
    def count(self) -> int:
        return int(self._board.now.spooled + self._board.now.rows)

    def _record_boxed(self) -> None:
        for signal, column in self._boxed.items():
            column[self.count :] = [self._board.read(signal)]

    def run(self) -> None:
        now, values = self._board.now, self._board.values
        if now.rows == now.capacity:
            self._make_room()
        self._buffer[now.rows] = [now.time, *(values[signal.slot] for signal in self.numeric)]
        now.rows += 1

    def native(self) -> kernel.Op:
        return self._native(kernel.Kind.RECORD, self._make_room, self.numeric)

    @property
    def last_time(self) -> float | None:
        rows = self._board.now.rows
        return float(self._buffer[rows - 1, 0]) if rows else None

    def columns(self, *, salvaging: bool) -> tuple[Floats, dict[str, NDArray[Any]]]:
        """The times and the signals so far. When `salvaging`, a full disk only loses rows."""
        time, *numeric = self._numeric_columns(salvaging)
        columns: dict[Signal, NDArray[Any]] = dict(zip(self.numeric, numeric, strict=True))
        for signal, values in self._boxed.items():
            columns[signal] = np.array(values[: len(time)], dtype=object)
        return time, {signal.name: columns[signal] for signal in self._signals}

    def _numeric_columns(self, salvaging: bool) -> Iterable[Floats]:
        now = self._board.now
        rows = self._buffer[: now.rows]
        if self._spool:
            return _filled(self._spool, now.spooled, [rows], salvaging)
        return rows.T.copy() if self._shared else rows.T


class Rewinding(Recorder):
    """For a run by hand, which may have no end, and may go back to the rows of a snapshot.

    Full buffers become pieces on disk, which never change, so that snapshots can share them.
    """

    def _first_buffer(self, rows: int | None, width: int, monitor: Monitor | None) -> Floats:
        if rows and rows * width > _VALUES_IN_MEMORY:
            _require_room(rows, width)
        self._pieces: list[Piece] = []
        self._width, self._rows_per_piece = width, max(1, BUFFER_VALUES // width)
        return np.empty((min(rows or 256, self._rows_per_piece), width))

    def _make_room(self) -> None:
        now = self._board.now
        if now.rows < self._rows_per_piece:
            self._use(
                np.resize(self._buffer, (min(2 * now.rows, self._rows_per_piece), self._width))
            )
        else:
            self._pieces.append(Piece(bytes_of(self._buffer.T)))
            now.rows, now.spooled = 0, now.spooled + now.rows

    def _numeric_columns(self, salvaging: bool) -> Iterable[Floats]:
        """A copy, since the last row may yet be written again."""
        rows = self._buffer[: self._board.now.rows]
        if not self._pieces:
            return rows.T.copy()
        # An interruption may have left a piece whose rows are still in the buffer.
        pieces = self._pieces[: self._board.now.spooled // self._rows_per_piece]
        parts = (floats_of(piece[:]).reshape(self._width, -1).T for piece in pieces)
        spool = Spool(scratch_root(), None, self._width, self.count)
        return _filled(spool, 0, itertools.chain(parts, [rows]), salvaging)

    def packed(self, count: int) -> tuple[Packed, dict[str, Packed | list[Any]]]:
        """The times and the signals of the first `count` rows, which include all on disk."""
        rows, pieces = self._buffer[: count - self._board.now.spooled].T, tuple(self._pieces)
        rest = bytes_of(rows) if pieces else b""
        time, *numeric = (
            Stored(pieces, rest, k, self._width) if pieces else bytes_of(rows[k])
            for k in range(self._width)
        )
        columns: dict[Signal, Packed | list[Any]] = dict(zip(self.numeric, numeric, strict=True))
        columns |= {signal: values[:count] for signal, values in self._boxed.items()}
        return time, {signal.name: columns[signal] for signal in self._signals}

    def begin_with(self, times: Packed, columns: Mapping[str, Any]) -> None:
        """Put the `packed` rows of the same signals in the place of all so far."""
        now, size = self._board.now, self._rows_per_piece
        if isinstance(times, Stored):
            pieces, rows = list(times.pieces), floats_of(times.rest).reshape(self._width, -1).T
        else:
            packed = (times, *(columns[signal.name] for signal in self.numeric))
            rows = np.column_stack([floats_of(each) for each in packed])
            firsts = range(0, len(rows) - size, size)
            pieces = [Piece(bytes_of(rows[first : first + size].T)) for first in firsts]
            rows = rows[len(pieces) * size :]
        self._boxed = {signal: list(columns[signal.name]) for signal in self._boxed}
        if len(rows) > len(self._buffer):
            self._use(np.empty((size, self._width)))
        self._pieces, self._buffer[: len(rows)] = pieces, rows
        now.rows, now.spooled = len(rows), len(pieces) * size


def _filled(spool: Spool, count: int, parts: Iterable[Floats], salvaging: bool) -> list[Floats]:
    """Its columns, with `parts` written after the `count` rows that it has."""
    try:
        for rows in parts:
            spool.write(count, rows)
            count += len(rows)
    except SimulationError:
        if not salvaging:
            raise
    return spool.columns(count)


def _require_room(rows: int, width: int) -> None:
    size, free = 8 * rows * width, shutil.disk_usage(scratch_root()).free
    if size > min(MAX_RECORDED_BYTES, free):
        limit = f"the limit is {MAX_RECORDED_BYTES >> 30} GiB"
        if size <= MAX_RECORDED_BYTES:
            limit = f"{scratch_root()} has {free / 2**30:.3g} GiB free"
        raise InputError(
            f"the run is too long to record: {rows:.3g} rows of {width} columns take "
            f"{size / 2**30:.3g} GiB, and {limit}. Raise step or record_every, or record less."
        )
