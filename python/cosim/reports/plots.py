"""Signals against time, with matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cosim.checks.outcomes import Panel, Run
from cosim.display.axes import Axis, time_axis
from cosim.display.figures import (
    LONGEST_LABEL,
    add_legend,
    colour_of,
    dashes_of,
    save,
    styled,
)
from cosim.display.text import printable
from cosim.errors import InputError
from cosim.files import StrPath
from cosim.reports.default_panels import default_panels
from cosim.reports.panel_drawing import PanelDrawing
from cosim.results.metrics import catalog
from cosim.results.result import Result


def plot_result(
    result: Result, chosen: Sequence[str | Sequence[str]], path: StrPath | None
) -> Figure:
    panels = [Panel([each] if isinstance(each, str) else list(each)) for each in chosen]
    for signal in (signal for panel in panels for signal in panel.signals):
        catalog.numbers_of(result, signal)
    panels = panels or default_panels({"": result}, {})
    if not (panels and len(result.time) and all(panel.signals for panel in panels)):
        raise InputError("there is nothing to plot")
    figure = None
    if path is None:
        import matplotlib.pyplot

        figure = matplotlib.pyplot.figure()
    figure = draw([Run("", result)], panels, result.info.get("title", ""), figure)
    if path is not None:
        save(figure, path)
    return figure


def draw(
    runs: Sequence[Run], panels: Sequence[Panel], title: str = "", figure: Figure | None = None
) -> Figure:
    """The panels one above the other, with the runs overlaid."""
    times = [run.result.time for run in runs if run.result and len(run.result.time)]
    start, end = min(each[0] for each in times), max(each[-1] for each in times)
    clock = time_axis(end - start)
    heights = [1.7 if panel.role == "manipulated" else 2.3 for panel in panels]
    if len(panels) <= 2:
        heights = [1.3 * height for height in heights]
    with styled():
        figure = figure or Figure()
        figure.set_size_inches(10, sum(heights) + 0.5 + 0.3 * bool(title))
        figure.set_layout_engine("constrained")
        column = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
        for number, (axes, panel) in enumerate(zip(column, panels, strict=True)):
            PanelDrawing(axes, panel, clock, number).draw(runs)
        for window, group in groupby(zip(panels, column, strict=True), lambda each: each[0].window):
            _share_time([axes for _, axes in group], clock, (start, end), window)
        figure.align_ylabels()
        if len(runs) > 1:
            _add_key_of_runs(figure, runs)
        if title:
            figure.suptitle(printable(title), x=0.01, ha="left", size=12, weight="bold")
    return figure


def _share_time(
    column: Sequence[Axes], clock: Axis, run: tuple[float, float], window: tuple[float, float]
) -> None:
    """Neighbours with the same window have one time axis, below the last of them."""
    for axes in column[:-1]:
        axes.sharex(column[-1])
        axes.tick_params(labelbottom=False)
    column[-1].set_xlabel(f"time, {clock.unit}")
    start, end = max(run[0], window[0]), min(run[1], window[1])
    if end > start:
        column[-1].set_xlim(clock(start), clock(end + (end - start) / 100))


def _add_key_of_runs(figure: Figure, runs: Sequence[Run]) -> None:
    keys = {
        run.name: Line2D([], [], color=colour_of(number), linestyle=dashes_of(number, 0))
        for number, run in enumerate(runs)
    }
    longest = min(max(map(len, keys)), LONGEST_LABEL)
    columns = min(len(keys), 130 // (longest + 9))
    figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(keys) // columns))
    add_legend(figure, keys, loc="outside lower center", ncols=columns, fontsize=9)
