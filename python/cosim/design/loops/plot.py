"""Bode, Nyquist and sensitivity plots. They need nothing but what `LoopMargins` holds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cosim.display.chart import MUTED, colour_of
from cosim.display.figures import RED, add_legend, save, styled
from cosim.files import StrPath

_LOWEST_PHASE = -360


def plot_loops(loops: Mapping[str, Any], path: StrPath | None) -> Figure:
    """Open loops are left out. A dot marks the crossover, and a square the gain margin."""
    shown = {name: loop for name, loop in loops.items() if abs(loop.response).max() > 1e-10}
    with styled():
        figure = Figure(figsize=(11, 7), layout="constrained")
        axes = figure.subplot_mosaic(
            [["gain", "nyquist"], ["phase", "nyquist"], ["peak", "nyquist"]]
        )
        gain, phase, peak, nyquist = (axes[key] for key in ("gain", "phase", "peak", "nyquist"))
        lines = {}
        for number, (name, loop) in enumerate(shown.items()):
            w, values, colour = loop.frequencies, loop.response, colour_of(number)
            style: dict[str, Any] = {"color": colour, "linestyle": "-" if loop.stable else "--"}
            degrees = _degrees(values)
            label = name if loop.stable else f"{name} (unstable)"
            (lines[label],) = gain.loglog(w, abs(values), **style)
            phase.semilogx(w, degrees, **style)
            peak.semilogx(w, 1 / abs(1 + values), **style)
            nyquist.plot(values.real, values.imag, **style)
            for at, marker in ((loop.crossover, "o"), (loop.phase_crossover, "s")):
                if at > 0:
                    size, angle = (np.interp(at, w, each) for each in (abs(values), degrees))
                    point = size * np.exp(1j * math.radians(angle))
                    for panel, x, y in (
                        (gain, at, size),
                        (phase, at, angle),
                        (nyquist, point.real, point.imag),
                    ):
                        panel.plot(x, y, marker, color=colour, markersize=5)
        for panel, level in ((gain, 1), (phase, -180), (peak, 1)):
            panel.axhline(level, color=MUTED, linewidth=0.8)
        _frame(axes, list(shown.values()))
        if lines:
            add_legend(nyquist, lines, loc="upper left")
    if path is not None:
        save(figure, path)
    return figure


def _degrees(values: Any) -> Any:
    """Without jumps, and from -360 to 0 where the curve is nearest to -1."""
    angles = np.degrees(np.unwrap(np.angle(values)))
    return angles - 360 * math.ceil(angles[abs(1 + values).argmin()] / 360 - 0.01)


def _frame(axes: Mapping[Any, Any], loops: list[Any]) -> None:
    gain, phase, peak, nyquist = (axes[key] for key in ("gain", "phase", "peak", "nyquist"))
    gain.set(title="Bode: the gain of the loop")
    phase.set(title="Bode: its phase", ylabel="degrees", ylim=(_LOWEST_PHASE, 20))
    phase.set_yticks(range(_LOWEST_PHASE, 1, 90))
    peak.set(title="Sensitivity", xlabel="frequency, rad/s", ylim=(0, None))
    if loops:
        spans = [each.frequencies[_telling(abs(each.response))] for each in loops]
        for panel in (gain, phase, peak):
            panel.set_xlim(min(each[0] for each in spans), 1.2 * max(each[-1] for each in spans))
            panel.xaxis.set_major_formatter("{x:g}")
        gain.set_ylim(min(3e-3, *(abs(each.response).max() / 100 for each in loops)), 300)
        gain.yaxis.set_major_formatter("{x:g}")
    circle = np.exp(1j * np.linspace(0, math.tau, 200))
    nyquist.plot(circle.real, circle.imag, color=MUTED, linewidth=0.6, linestyle=":")
    nyquist.plot(-1, 0, "+", color=RED, markersize=10, markeredgewidth=1.5)
    left = min([-2.0, *(-1.2 / each.least_gain for each in loops if each.least_gain > 0.2)])
    nyquist.set(title="Nyquist", xlabel="real", ylabel="imaginary", aspect="equal")
    nyquist.set(xlim=(left, -0.6 * left), ylim=(1.2 * left, -0.75 * left))


def _telling(sizes: Any) -> Any:
    """Where the gain is neither huge nor tiny."""
    chosen = (sizes < 200) & (sizes > min(sizes.max(), 1) / 200)
    return chosen if chosen.sum() > 1 else slice(None)
