"""Records one row of signals at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.master.board import Board
from cosim.master.ops import NOBODY, Call, Op
from cosim.master.wiring import Signal
from cosim.native import kernel

_FIRST_BLOCK_VALUES = 1 << 24


class Recorder(Op):
    """`rows` is the number expected; the buffer grows if there are more."""

    at_stop = True

    def __init__(self, board: Board, signals: Sequence[Signal], period: int, rows: int) -> None:
        super().__init__(NOBODY, period)
        self._board, self._signals = board, signals
        self._numeric = [signal for signal in signals if not signal.boxed]
        self._boxed: dict[Signal, list[Any]] = {each: [] for each in signals if each.boxed}
        width = len(self._numeric) + 1
        self._use(np.empty((max(1, min(rows, _FIRST_BLOCK_VALUES // width)), width)))

    def _use(self, buffer: NDArray[np.float64]) -> None:
        self._buffer = buffer
        self._board.now.row_buffer = buffer.ctypes.data
        self._board.now.capacity = len(buffer)

    def _make_room(self) -> None:
        larger = np.empty((2 * len(self._buffer), self._buffer.shape[1]))
        larger[: len(self._buffer)] = self._buffer
        self._use(larger)

    def ops(self) -> list[Op]:
        if not self._boxed:
            return [self]
        boxed = Call(self._record_boxed, NOBODY, self.period)
        boxed.at_stop = True
        return [boxed, self]

    def _record_boxed(self) -> None:
        for signal, column in self._boxed.items():
            column[self._board.now.rows :] = [self._board.read(signal)]

    def run(self) -> None:
        now, values = self._board.now, self._board.values
        if now.rows == now.capacity:
            self._make_room()
        self._buffer[now.rows] = [now.time, *(values[signal.slot] for signal in self._numeric)]
        now.rows += 1

    def native(self) -> kernel.Op:
        return self._native(kernel.Kind.RECORD, self._make_room, self._numeric)

    @property
    def last_time(self) -> float | None:
        rows = self._board.now.rows
        return float(self._buffer[rows - 1, 0]) if rows else None

    def columns(self) -> tuple[NDArray[np.float64], dict[str, NDArray[Any]]]:
        """The times and the signals so far, as views of the buffer."""
        rows = self._buffer[: self._board.now.rows]
        columns: dict[Signal, NDArray[Any]] = dict(zip(self._numeric, rows.T[1:], strict=True))
        for signal, values in self._boxed.items():
            columns[signal] = np.array(values[: len(rows)], dtype=object)
        return rows[:, 0], {signal.name: columns[signal] for signal in self._signals}
