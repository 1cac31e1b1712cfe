"""What `analyze` finds, and that as text."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from cosim.design.loops.margins import Margins
from cosim.design.loops.topology import Break
from cosim.display.axes import display_axis
from cosim.display.text import figure_text, printable, table, with_unit
from cosim.errors import unknown_name
from cosim.files import StrPath
from cosim.spool import Floats
from cosim.units import Unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SIGNALS = 24


@dataclass(frozen=True)
class LoopMargins(Margins):
    """Of one loop, with the others closed. A figure is infinite only where nothing limits it."""

    delay_margin: float
    """In seconds: the least further dead time that makes the loop unstable."""
    crossover: float
    """In rad/s: where |L| is 1 and the phase margin is least. NaN if there is no such place."""
    phase_crossover: float
    """In rad/s: how fast the loop would oscillate at its gain margin."""
    problem: str
    """Why the figures are NaN, if they are."""
    frequencies: Floats = field(repr=False, compare=False)
    """In rad/s, up to half the rate of sampling."""
    response: Any = field(repr=False, compare=False)
    """L at those frequencies. The sensitivity is 1 / (1 + L)."""
    _break: Break = field(repr=False)


@dataclass(frozen=True, eq=False)
class Analysis:
    """`analysis["lc"]` is the loop of that name."""

    stable: bool
    """No small disturbance grows, or oscillates for ever."""
    loops: dict[str, LoopMargins]
    poles: Any = field(repr=False)
    """Of the closed loop, in 1/s, the slowest to decay first."""
    log_modulus: float
    """In dB, as in BLT tuning. NaN unless there are several loops at one rate, and it is stable."""
    time: float
    """Whose set points and inputs hold."""
    steady: bool
    """Whether a steady state was found."""
    point: dict[str, float]
    """The outputs of the components there."""
    units: dict[str, Unit] = field(repr=False)
    warnings: tuple[str, ...]

    def __getitem__(self, name: str) -> LoopMargins:
        if name not in self.loops:
            raise unknown_name("loop", name, self.loops)
        return self.loops[name]

    def __str__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def plot(self, path: StrPath | None = None) -> Figure:
        """Bode, Nyquist and sensitivity plots. A `path` ends in .png, .svg or .pdf."""
        from cosim.design.loops.plot import plot_loops

        return plot_loops(self.loops, path)

    def _lines(self) -> Iterator[str]:
        kind = "Steady state" if self.steady else "No steady state: the last point tried,"
        yield f"{kind} for the set points and inputs at t = {self.time:g} s"
        rows = []
        for name, value in list(self.point.items())[:_MOST_SIGNALS]:
            axis = display_axis(self.units.get(name))
            rows.append((name, f"{axis(value):.6g}", axis.unit if axis.unit != "1" else ""))
        yield from table(rows, right=[1])
        yield ""
        yield self.verdict()
        if self.loops:
            yield ""
            yield from self._table()
        if math.isfinite(self.log_modulus):
            yield f"  The log modulus of all loops together is {self.log_modulus:.2f} dB."

    def verdict(self) -> str:
        if self.stable:
            return "The system is stable."
        worst = self.poles[0] if self.poles[0] else self.poles[self.poles != 0][0]
        swing = f", swinging with a period of {math.tau / abs(worst.imag or 1):.4g} s"
        growth = "never dies out"
        if worst.real > 1e-9 * abs(worst):
            growth = f"doubles every {math.log(2) / worst.real:.4g} s"
        swing *= bool(abs(worst.imag) > 1e-12)
        return f"The system is UNSTABLE: a disturbance {growth}{swing}."

    def _table(self) -> Iterator[str]:
        def shown(value: float, unit: str = "") -> str:
            if math.isfinite(value):
                return with_unit(figure_text(value), unit)
            return "none" if math.isnan(value) else "no limit"

        rows = [
            ("loop", "gain margin", "phase margin", "delay margin", "peak sensitivity", "crossover")
        ]
        notes = []
        for name, loop in self.loops.items():
            margins = (
                shown(loop.gain_margin),
                shown(loop.phase_margin, "deg"),
                shown(loop.delay_margin, "s"),
            )
            rows.append(
                (name, *margins, shown(loop.peak_sensitivity), shown(loop.crossover, "rad/s"))
            )
            if loop.problem:
                notes.append(f"{name} has no margins, as {loop.problem}.")
            elif loop.least_gain:
                notes.append(f"{name} is also unstable below {loop.least_gain:.4g} times its gain.")
            if math.isinf(loop.phase_margin):
                notes.append(f"The gain around {name} is never 1, so it has no crossover.")
        yield from table(rows, right=range(1, 6))
        yield from (f"  {each}" for each in notes)
