"""A source that plays back rows of numbers."""

from __future__ import annotations

import bisect
from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.master.parts.block import Setup, Source, reached
from cosim.spool import Floats

if TYPE_CHECKING:
    from cosim.tables.reading import Column


class Playback(Source):
    """An output for each column. Those that are `held`, Boolean or feed a discrete input keep
    their value until the next row, and the others follow lines.
    """

    def __init__(self, time: Floats, columns: Mapping[str, Column], held: Collection[str]) -> None:
        self.outputs = tuple(columns)
        self.port_units = {name: each.unit for name, each in columns.items() if each.unit}
        self._time, self._columns = time, dict(columns)
        self._held = {*held, *(name for name, each in columns.items() if each.is_boolean)}
        self._lay_out()

    def _lay_out(self) -> None:
        self._linear = np.array([name not in self._held for name in self.outputs])
        self._values = np.column_stack([
            each.held_values if name in self._held else each.values
            for name, each in self._columns.items()
        ])  # fmt: skip

    def prepare(self, setup: Setup) -> None:
        self._held |= setup.discrete
        self._lay_out()
        # A list, because a run reads single numbers, and NumPy is slow at that.
        self._times: list[float] = self._time.tolist()
        spans = np.diff(self._time, append=np.inf)[:, None]
        rises = np.diff(self._values, axis=0, append=self._values[-1:]) * self._linear
        self._slopes = rises / np.where(spans > 0, spans, np.inf)

    def step(self, t: float, dt: float) -> Any:
        times = self._times
        after = bisect.bisect_right(times, t)
        while after < len(times) and reached(t, times[after], dt):
            after += 1
        return self._from_row(max(after - 1, 0), t)

    def initial_output(self, t: float) -> Any:
        """FMUs initialise with the values before a jump at the start."""
        row = bisect.bisect_left(self._times, t)
        return self._from_row(row, t) if self._times[row : row + 1] == [t] else self.step(t, 0.0)

    def _from_row(self, row: int, t: float) -> Any:
        elapsed = max(t - self._times[row], 0.0)
        pairs = zip(self._values[row].tolist(), self._slopes[row].tolist(), strict=True)
        values = [value + slope * elapsed for value, slope in pairs]
        return values[0] if len(values) == 1 else tuple(values)

    def jump_times(self, start: float) -> Iterable[float]:
        changes = np.diff(self._values, axis=0) != 0
        ends = np.append(False, changes.any(axis=1))
        begins = np.append(changes[:, self._linear].any(axis=1), False)
        return map(float, np.unique(self._time[(ends | begins) & (self._time >= start)]))
