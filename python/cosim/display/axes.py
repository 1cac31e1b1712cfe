"""Values in the units that people are shown, and few enough of them to draw."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim import spool
from cosim.errors import InputError
from cosim.spool import Floats
from cosim.units import Unit, conversion


class Axis(NamedTuple):
    """shown = factor * value + offset"""

    unit: str = ""
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Any) -> Any:
        return np.asarray(values) * self.factor + self.offset


def display_axis(unit: Unit | None, wanted: str | None = None) -> Axis:
    """From `unit` to the `wanted` one, or else to its display unit if that is a known one."""
    if unit is None:
        return Axis(wanted or "")
    if wanted:
        return Axis(wanted, *conversion(unit, Unit(wanted)))
    with suppress(InputError):
        if unit.display:
            return Axis(unit.display, *conversion(unit, Unit(unit.display)))
    return Axis(unit.name)


def time_axis(span: float) -> Axis:
    return Axis("h", 1 / 3600) if span >= 4 * 3600 else Axis("s")


def thinned(time: Floats, values: NDArray[Any], buckets: int) -> tuple[Floats, Floats]:
    """The ends, and the lowest and the highest row of each bucket, so that no peak is lost.

    A bucket with values that are not finite keeps one of them too, so the line shows a gap.
    """
    size = -(-len(time) // buckets)
    if size <= 2:
        return np.array(time), np.array(values, dtype=float)
    times, kept = [], []
    for rows in spool.row_slices(len(time), size * max(1, spool.ROWS // size)):
        part = spool.read_rows(values, rows).astype(float, copy=False)
        grid = np.pad(part, (0, -len(part) % size), mode="edge").reshape(-1, size)
        finite = np.isfinite(grid)
        picks = [
            np.where(finite, grid, np.inf).argmin(axis=1),
            np.where(finite, grid, -np.inf).argmax(axis=1),
        ]
        if not finite.all():
            picks.append(finite.argmin(axis=1))
        chosen = (np.array(picks) + size * np.arange(len(grid))).ravel()
        chosen = np.flatnonzero(np.bincount(np.append(chosen, [0, len(part) - 1])))
        times.append(spool.read_rows(time, rows)[chosen])
        kept.append(part[chosen])
    return np.concatenate(times), np.concatenate(kept)


def telling_rows(time: Floats, values: Floats, slack: float) -> NDArray[np.intp]:
    """Rows between which straight lines stay within `slack` of all the others."""
    found = []
    for rows in spool.row_slices(len(time)):
        t, y = spool.read_rows(time, rows), spool.read_rows(values, rows)
        kept = np.zeros(len(t), dtype=bool)
        kept[[0, -1]] = True
        while (missed := ~kept & (np.abs(np.interp(t, t[kept], y[kept]) - y) > slack)).any():
            # Halve each stretch that has a miss.
            ends = np.flatnonzero(kept)
            stretches = np.flatnonzero(np.bincount(ends.searchsorted(np.flatnonzero(missed))))
            kept[(ends[stretches - 1] + ends[stretches]) // 2] = True
        found.append(rows.start + np.flatnonzero(kept))
    return np.concatenate(found)
