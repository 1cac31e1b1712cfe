"""`Result.plot`: a chart as a matplotlib figure, which its caller can go on with."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cosim.checks.outcomes import Panel, Run
from cosim.display.chart import Chart, Curve, Pane
from cosim.display.figures import add_legend, save, styled
from cosim.display.text import printable
from cosim.errors import InputError
from cosim.files import StrPath
from cosim.reports.charting import make_chart
from cosim.reports.default_panels import default_panels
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
    figure = _draw(make_chart([Run("", result)], panels), result.info.get("title", ""), figure)
    if path is not None:
        save(figure, path)
    return figure


def _draw(chart: Chart, title: str, figure: Figure | None) -> Figure:
    heights = [pane.height for pane in chart.panes]
    with styled():
        figure = figure or Figure()
        figure.set_size_inches(10, sum(heights) + 0.5 + 0.3 * bool(title))
        figure.set_layout_engine("constrained")
        column = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        for axes, pane in zip(column[:, 0], chart.panes, strict=True):
            _draw_pane(axes, pane)
        axes.set_xlabel(f"time, {chart.clock.unit}")
        if pane.span[1] > pane.span[0]:
            axes.set_xlim(pane.span)
        figure.align_ylabels()
        if title:
            figure.suptitle(printable(title), x=0.01, ha="left", size=12, weight="bold")
    return figure


def _draw_pane(axes: Axes, pane: Pane) -> None:
    """The signals are the first of its lines. A lone result has no marks of checks."""
    for curve in sorted(pane.curves, key=lambda each: not each.signal):
        axes.add_line(_line(curve))
    axes.autoscale_view()
    axes.set_title(pane.title)
    axes.set_ylabel(pane.unit)
    if pane.legend:
        add_legend(
            axes, {label: _line(curve) for label, curve in pane.legend.items()},
            loc="upper left", bbox_to_anchor=(1.005, 1), borderaxespad=0, labelspacing=0.3,
            ncols=1 + (len(pane.legend) - 1) // 12,
        )  # fmt: skip


def _line(curve: Curve) -> Line2D:
    return Line2D(
        curve.time, curve.values, color=curve.colour, linewidth=curve.width,
        linestyle=(0, curve.dashes) if curve.dashes else "-", zorder=3 if curve.signal else 2.5,
        drawstyle="steps-post" if curve.kind == "steps" else "default",
        marker="o" if len(curve.time) == 1 else None,
    )  # fmt: skip
