"""What the panels of a plot hold: signals, setpoints, and the marks of checks."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cosim.checks.outcomes import Mark, Panel, Run
from cosim.display.axes import Axis, display_axis, thinned, time_axis
from cosim.display.chart import (
    AMBER,
    COLOURS,
    GREEN,
    INK,
    MUTED,
    RED,
    Chart,
    Curve,
    Pane,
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


def make_chart(runs: Sequence[Run], panels: Sequence[Panel]) -> Chart:
    """The panels one above the other, with the runs overlaid."""
    times = [run.result.time for run in runs if run.result and len(run.result.time)]
    first, last = min(each[0] for each in times), max(each[-1] for each in times)
    clock, panes = time_axis(last - first), []
    for panel in panels:
        start, end = max(first, panel.window[0]), min(last, panel.window[1])
        if end <= start:
            start, end = first, last
        role = f" ({panel.role})" if panel.role else ""
        pane = Pane(
            shortened(panel.title or ", ".join(panel.signals) + role, 70),
            (float(clock(start)), float(clock(end + (end - start) / 100))),
            (1.7 if panel.role == "manipulated" else 2.3) * (1.3 if len(panels) <= 2 else 1),
        )
        _Filling(pane, panel, clock).fill(runs)
        panes.append(pane)
    samples = {
        run.name: Curve("line", colour_of(number), dashes=dashes_of(number, 0))
        for number, run in enumerate(runs)
    }
    return Chart(panes, clock, samples if len(runs) > 1 else {})


class _Filling:
    def __init__(self, pane: Pane, panel: Panel, clock: Axis) -> None:
        self._pane, self._panel, self._clock = pane, panel, clock
        self._unit = panel.unit
        self._drawn: set[bytes] = set()

    def fill(self, runs: Sequence[Run]) -> None:
        pane, panel = self._pane, self._panel
        shown = [
            (number, run, run.result)
            for number, run in enumerate(runs)
            if run.result and len(run.result.time)
            if panel.variants is None or run.name in panel.variants
        ]
        overlaid = len(shown) > 1 or len(runs) > len(panel.signals) == 1
        for number, _, result in shown:
            self._add_signals(number, result, overlaid=overlaid)
        sharing = Counter(key for _, run, _ in shown for key in set(map(_key, run.marks)))
        failures: dict[str, dict[str, None]] = {}
        for number, run, result in shown:
            if run.name in panel.setpoints and panel.signals[0] in result:
                self._add_setpoint(result, panel.setpoints[run.name])
            for mark in (each for each in run.marks if each.signal in panel.signals):
                common = sharing[_key(mark)] == len(shown)
                self._add_mark(number, mark, self._axis(result, mark.signal), common=common)
                if mark.kind == "failure":
                    failures.setdefault(mark.label, {})[run.name] = None
        pane.curves.sort(key=_depth)
        pane.unit = printable(typeset(self._unit or ""))
        if failures:
            failed = [
                f"{label} in {', '.join(names)}" if len(runs) > 1 else label
                for label, names in failures.items()
            ]
            pane.alarm = shortened(f"failed: {'; '.join(failed)}", 75)

    def _axis(self, result: Result, signal: str) -> Axis:
        """The first signal with a unit decides. One of another dimension keeps its own."""
        unit = result.units.get(signal)
        try:
            axis = display_axis(unit, self._unit)
        except InputError:
            axis = display_axis(unit)
        if not (self._unit and self._pane.curves):
            self._unit = axis.unit
        return axis

    def _thinned(self, result: Result, column: Any) -> tuple[Floats, Floats]:
        rows = self._rows(result.time)
        time, values = thinned(result.time[rows], column[rows], _BUCKETS)
        values[~(abs(values) < _LARGEST_DRAWN)] = np.nan
        return time, values

    def _rows(self, time: Sequence[float] | Floats) -> slice:
        """Those that the window needs. No others are drawn, or they would set the scale."""
        start, end = self._panel.window
        if not len(time) or end < time[0] or time[-1] < start:
            return slice(0)
        return slice(max(bisect_right(time, start) - 1, 0), bisect_left(time, end) + 1)

    def _add_signals(self, run: int, result: Result, *, overlaid: bool) -> None:
        for position, signal in enumerate(self._panel.signals):
            if signal not in result:
                continue
            axis = self._axis(result, signal)
            dashes = position if overlaid else position // len(COLOURS)
            time, values = self._thinned(result, catalog.numbers_of(result, signal))
            curve = Curve(
                "steps" if _is_held(result, signal) else "line",
                colour_of(run if overlaid else position), self._clock(time), axis(values),
                dashes=dashes_of(run, dashes), run=run, signal=signal,
            )  # fmt: skip
            self._pane.curves.append(curve)
            label = signal if axis.unit == self._unit else f"{signal}, {typeset(axis.unit)}"
            if len(self._panel.signals) > 1 or axis.unit != self._unit:
                sample = Curve("line", MUTED, dashes=dashes_of(0, dashes))
                self._pane.legend.setdefault(label, sample if overlaid else curve)

    def _add_setpoint(self, result: Result, setpoint: Any) -> None:
        signal = self._panel.signals[0]
        target, scale = catalog.setpoint_of(result, signal, setpoint)
        if isinstance(target, float):
            time, values = result.time[[0, -1]], np.full(2, target)
        else:
            time, values = self._thinned(result, target)
            values = Axis("", *scale)(values)
        if self._is_new(time.tobytes() + values.tobytes()):
            shown = self._clock(time), self._axis(result, signal)(values)
            self._add("setpoint", Curve("steps", INK, *shown, dashes=(4, 3), width=0.9))

    def _add(self, label: str, curve: Curve) -> None:
        self._pane.curves.append(curve)
        self._pane.legend.setdefault(label, curve)

    def _is_new(self, key: bytes) -> bool:
        new = key not in self._drawn
        self._drawn.add(key)
        return new

    def _add_mark(self, run: int, mark: Mark, axis: Axis, *, common: bool) -> None:
        """A mark that is not `common` to the runs has the colour of its own, and hides with it."""
        rows = self._rows(mark.time)
        data = self._clock(mark.time[rows]), axis(mark.lower[rows]), axis(mark.upper[rows])
        common = common and mark.kind != "failure"
        if not len(data[0]) or (common and not self._is_new(_key(mark))):
            return
        own = None if common else colour_of(run)
        if mark.kind == "band":
            curve = Curve("band", own or (AMBER if mark.label == "reference" else GREEN), *data)
        elif mark.kind == "limit":
            curve = Curve("line", own or RED, *data, dashes=(1, 1.65), width=1)
        elif mark.kind == "target":
            curve = Curve("range", own or GREEN, *data, width=1.2)
        else:
            curve = Curve("cross", RED, *data, width=2.4)
        label = mark.label if mark.kind == "band" else mark.kind
        self._add(label, curve._replace(run=None if common else run))


def _depth(curve: Curve) -> tuple[int, int]:
    """Bands lie behind the signals, and marks in front. The base run covers its variants."""
    if curve.signal:
        return 2, -(curve.run or 0)
    return {"band": 0, "range": 3, "cross": 4}.get(curve.kind, 1), 0


def _key(mark: Mark) -> bytes:
    """The same for marks that would be drawn on top of each other."""
    return np.concatenate([mark.time, mark.lower, mark.upper]).astype(np.float32).tobytes()


def _is_held(result: Result, signal: str) -> bool:
    """Whether a Python block feeds the signal into an FMU, which gets it as a staircase."""
    parts: Mapping[str, Any] = result.info.get("components", {})
    source = result.info.get("connections", {}).get(signal, "")
    kinds = [parts.get(owner(result, each), {}).get("kind") for each in (source, signal)]
    return kinds == ["block", "fmu"]
