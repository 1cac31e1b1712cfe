"""Draws one panel: signals, setpoints, and the marks of checks."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cosim.checks.outcomes import Mark, Panel, Run
from cosim.display.axes import Axis, display_axis, thinned
from cosim.display.figures import (
    AMBER,
    COLOURS,
    GREEN,
    INK,
    MUTED,
    RED,
    add_legend,
    colour_of,
    dashes_of,
    shortened,
)
from cosim.display.text import printable, typeset
from cosim.errors import InputError
from cosim.results.control_loops import owner
from cosim.results.metrics import catalog
from cosim.results.result import Result
from cosim.spool import Floats

_BUCKETS = 1200
_LARGEST_DRAWN = 1e150


class PanelDrawing:
    def __init__(self, axes: Axes, panel: Panel, clock: Axis, number: int) -> None:
        self._axes, self._panel, self._clock, self._number = axes, panel, clock, number
        self._unit = panel.unit
        self._legend: dict[str, Any] = {}
        self._drawn: set[bytes] = set()
        self._failures: dict[str, dict[str, None]] = {}
        self._parts = 0

    def draw(self, runs: Sequence[Run]) -> None:
        panel, axes = self._panel, self._axes
        shown = [
            (number, run, run.result)
            for number, run in enumerate(runs)
            if run.result and len(run.result.time)
            if panel.variants is None or run.name in panel.variants
        ]
        for number, _, result in shown:
            self._draw_signals(
                number, result, overlaid=len(shown) > 1 or len(runs) > len(panel.signals) == 1
            )
        sharing = Counter(key for _, run, _ in shown for key in set(map(_key, run.marks)))
        for number, run, result in shown:
            if run.name in panel.setpoints and panel.signals[0] in result:
                self._draw_setpoint(result, panel.setpoints[run.name])
            for mark in (each for each in run.marks if each.signal in panel.signals):
                self._draw_mark(
                    number,
                    mark,
                    self._axis(result, mark.signal),
                    common=sharing[_key(mark)] == len(shown),
                )
                if mark.kind == "failure":
                    self._failures.setdefault(mark.label, {})[run.name] = None
        role = f" ({panel.role})" if panel.role else ""
        axes.set_title(shortened(panel.title or ", ".join(panel.signals) + role, 70))
        axes.set_ylabel(printable(typeset(self._unit or "")))
        if self._failures:
            failed = [
                f"{label} in {', '.join(names)}" if len(runs) > 1 else label
                for label, names in self._failures.items()
            ]
            text = shortened(f"failed: {'; '.join(failed)}", 75)
            axes.set_title(text, loc="right", color=RED, size=8.5, weight="normal")
        if self._legend:
            add_legend(
                axes, self._legend, loc="upper left", bbox_to_anchor=(1.005, 1), borderaxespad=0,
                labelspacing=0.3, ncols=1 + (len(self._legend) - 1) // 12,
            )  # fmt: skip

    def _axis(self, result: Result, signal: str) -> Axis:
        """The first signal with a unit decides. One of another dimension keeps its own."""
        unit = result.units.get(signal)
        try:
            axis = display_axis(unit, self._unit)
        except InputError:
            axis = display_axis(unit)
        if not (self._unit and self._axes.lines):
            self._unit = axis.unit
        return axis

    def _thinned(self, result: Result, column: Any) -> tuple[Floats, Floats]:
        rows = self._rows(result.time)
        return thinned(result.time[rows], column[rows], _BUCKETS)

    def _rows(self, time: Sequence[float] | Floats) -> slice:
        """Those that the window needs. No others are drawn, or they would set the scale."""
        start, end = self._panel.window
        if not len(time) or end < time[0] or time[-1] < start:
            return slice(0)
        return slice(max(bisect_right(time, start) - 1, 0), bisect_left(time, end) + 1)

    def _line(self, result: Result, name: str, axis: Axis, **style: Any) -> Line2D:
        time, values = self._thinned(result, catalog.numbers_of(result, name))
        values[~(abs(values) < _LARGEST_DRAWN)] = np.nan
        style["marker"] = "o" if len(time) == 1 else None
        return self._axes.plot(self._clock(time), axis(values), **style)[0]

    def _id(self, run: int) -> str:
        self._parts += 1
        return f"run{run}-{self._number}-{self._parts}"

    def _draw_signals(self, run: int, result: Result, *, overlaid: bool) -> None:
        several = len(self._panel.signals) > 1
        for position, signal in enumerate(self._panel.signals):
            if signal not in result:
                continue
            axis = self._axis(result, signal)
            dashes = position if overlaid else position // len(COLOURS)
            line = self._line(
                result, signal, axis, gid=self._id(run), zorder=3 - run / 1000,
                color=colour_of(run if overlaid else position),
                linestyle=dashes_of(run, dashes),
                drawstyle="steps-post" if _is_held(result, signal) else "default",
            )  # fmt: skip
            label = signal if axis.unit == self._unit else f"{signal}, {typeset(axis.unit)}"
            if several or axis.unit != self._unit:
                key = Line2D([], [], color=MUTED, linestyle=dashes_of(0, dashes))
                self._legend.setdefault(label, key if overlaid else line)

    def _draw_setpoint(self, result: Result, setpoint: Any) -> None:
        signal = self._panel.signals[0]
        target, scale = catalog.setpoint_of(result, signal, setpoint)
        if isinstance(target, float):
            time, values = result.time[[0, -1]], np.full(2, target)
        else:
            time, values = self._thinned(result, target)
            values = Axis("", *scale)(values)
        if self._is_new(time.tobytes() + values.tobytes()):
            self._legend["setpoint"] = self._axes.plot(
                self._clock(time), self._axis(result, signal)(values), color=INK, linewidth=0.9,
                linestyle=(0, (4, 3)), drawstyle="steps-post", zorder=2.5,
            )[0]  # fmt: skip

    def _is_new(self, key: bytes) -> bool:
        new = key not in self._drawn
        self._drawn.add(key)
        return new

    def _draw_mark(self, run: int, mark: Mark, axis: Axis, *, common: bool) -> None:
        """A mark that is not `common` to the runs has the colour of its own, and hides with it."""
        rows = self._rows(mark.time)
        time = self._clock(mark.time[rows])
        lower, upper = axis(mark.lower[rows]), axis(mark.upper[rows])
        common = common and mark.kind != "failure"
        if not len(time) or (common and not self._is_new(_key(mark))):
            return
        axes, gid = self._axes, None if common else self._id(run)
        own = RED if mark.kind == "failure" else None if common else colour_of(run)
        drawn: Any
        if mark.kind == "band":
            colour = own or (AMBER if mark.label == "reference" else GREEN)
            # The edges keep a narrow band in sight.
            drawn = axes.fill_between(
                time, lower, upper, fc=(colour, 0.15), ec=(colour, 0.5), lw=0.5, gid=gid
            )
        elif mark.kind == "limit":
            (drawn,) = axes.plot(time, lower, ":", color=own or RED, linewidth=1, gid=gid)
        elif mark.kind == "target":
            ends = np.repeat(time, 2), [*lower, *upper]
            (drawn,) = axes.plot(*ends, "_-", color=own or GREEN, ms=8, zorder=4, gid=gid)
        else:
            (drawn,) = axes.plot(time, lower, "X", color=own, mec="white", ms=9, zorder=5, gid=gid)
        self._legend.setdefault(mark.label if mark.kind == "band" else mark.kind, drawn)


def _key(mark: Mark) -> bytes:
    """The same for marks that would be drawn on top of each other."""
    return np.concatenate([mark.time, mark.lower, mark.upper]).astype(np.float32).tobytes()


def _is_held(result: Result, signal: str) -> bool:
    """Whether a Python block feeds the signal into an FMU, which gets it as a staircase."""
    parts: Mapping[str, Any] = result.info.get("components", {})
    source = result.info.get("connections", {}).get(signal, "")
    kinds = [parts.get(owner(result, each), {}).get("kind") for each in (source, signal)]
    return kinds == ["block", "fmu"]
