"""Signals against time, as plain data in the units shown. Whatever draws it decides nothing."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from cosim.display.axes import Axis
from cosim.display.text import printable
from cosim.spool import Floats

COLOURS = (
    "#0b6fb8", "#e08a00", "#0f9470", "#a653a8", "#55b4e5",
    "#8a5a2b", "#e377b0", "#8f9a1b", "#3f3d9e", "#5f6b76",
)  # fmt: skip
INK, MUTED, EDGE, GRID = "#1f2933", "#66737f", "#aab4bd", "#e6eaee"
RED, GREEN, AMBER = "#c62828", "#2e7d4f", "#c98a00"
LONGEST_LABEL = 30
_DASHES = ((), (6, 1.5), (1, 1.2), (6, 1.5, 1, 1.5))
_NOTHING = np.empty(0)


class Curve(NamedTuple):
    """A `range` is a bar from `values` to `upper` at one time, and a `cross` marks a point."""

    kind: Literal["line", "steps", "band", "range", "cross"]
    colour: str
    time: Floats = _NOTHING
    values: Floats = _NOTHING
    """A line has a gap where they are NaN."""
    upper: Floats = _NOTHING
    dashes: tuple[float, ...] = ()
    """The lengths of dashes and gaps in turn, in multiples of the width."""
    width: float = 1.5
    opacity: float = 1.0
    run: int | None = None
    """The number of the run that it belongs to, unless all share it."""
    signal: str = ""
    """Empty for a setpoint, and for the mark of a check."""


@dataclass
class Pane:
    title: str
    span: tuple[float, float]
    """Of its time axis. Neighbours with the same span share one."""
    height: float
    """In inches, beside a width of ten."""
    unit: str = ""
    alarm: str = ""
    curves: list[Curve] = field(default_factory=list)
    """From back to front."""
    legend: dict[str, Curve] = field(default_factory=dict)


@dataclass
class Chart:
    panes: list[Pane]
    clock: Axis
    runs: dict[str, Curve]
    """A sample of each run's lines, if there are several."""

    def over(self, earlier: Chart) -> Chart:
        """With the signals of an earlier chart, pale, in the panes that have stayed the same."""
        old = {(pane.title, pane.unit): pane for pane in earlier.panes}
        pace, panes = self.clock.factor / earlier.clock.factor, []
        pale = {"run": None, "signal": "", "opacity": 0.3, "width": 3.0}
        for pane in self.panes:
            same = old.get((pane.title, pane.unit))
            ghosts = [
                each._replace(time=each.time * pace, **pale)  # type: ignore[arg-type]
                for each in (same.curves if same else ())
                if each.signal
            ]
            key = {"previous run": ghosts[0]._replace(dashes=())} if ghosts else {}
            panes.append(replace(pane, curves=ghosts + pane.curves, legend=pane.legend | key))
        return replace(self, panes=panes)


def colour_of(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def dashes_of(run: int, signal: int) -> tuple[float, ...]:
    """Dashes tell the signals of a panel apart, and runs once the colours are used up."""
    return _DASHES[(signal + run // len(COLOURS)) % len(_DASHES)]


def shortened(text: str, width: int) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= width else f"{text[: width - 1]}…"
