"""Records one row of signals at a time: in memory, or for a long run through a file."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, SimulationError
from cosim.files import scratch_root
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
        self._shared, self._most_rows = monitor is not None, rows or 0
        self._spool: Spool | None = None
        self.spool_file: tuple[str, int] | None = None
        width = len(self.numeric) + 1
        if rows and rows * width > (BUFFER_VALUES if monitor else _VALUES_IN_MEMORY):
            _require_room(rows, width)
            name = monitor.new_spool_name() if monitor else None
            self._spool = Spool(monitor.folder if monitor else scratch_root(), name, width, rows)
            self.spool_file = (name, rows) if name else None
            rows = max(1, BUFFER_VALUES // width)
        self._use(monitor.rows(rows, width) if monitor and rows else np.empty((rows or 256, width)))

    def begin_with(self, times: Floats, columns: Mapping[str, Any]) -> None:
        """Put these rows in the place of all so far. Results that were handed out stay whole."""
        now, rows = (
            self._board.now,
            np.column_stack([times, *(columns[s.name] for s in self.numeric)]),
        )
        self._boxed = {signal: list(columns[signal.name]) for signal in self._boxed}
        now.rows = now.spooled = 0
        if self._spool:
            self._spool = Spool(scratch_root(), None, rows.shape[1], self._most_rows)
            self._spool.write(0, rows)
            now.spooled = len(rows)
        else:
            if len(rows) > len(self._buffer):
                self._use(np.empty((2 * len(rows), rows.shape[1])))
            self._buffer[: len(rows)] = rows
            now.rows = len(rows)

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

    def columns(
        self, *, salvaging: bool, open_ended: bool
    ) -> tuple[Floats, dict[str, NDArray[Any]]]:
        """The times and the signals so far. When `salvaging`, a full disk only loses rows.

        While the run is `open_ended`, its last row may still be written again.
        """
        now = self._board.now
        rows = self._buffer[: now.rows]
        if self._spool:
            count = now.spooled
            try:
                self._spool.write(now.spooled, rows)
                count += len(rows)
            except SimulationError:
                if not salvaging:
                    raise
            time, *numeric = self._spool.columns(count)
        else:
            time, *numeric = rows.T.copy() if self._shared or open_ended else rows.T
        columns: dict[Signal, NDArray[Any]] = dict(zip(self.numeric, numeric, strict=True))
        for signal, values in self._boxed.items():
            columns[signal] = np.array(values[: len(time)], dtype=object)
        return time, {signal.name: columns[signal] for signal in self._signals}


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
