"""The report of a sweep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.display.axes import display_axis, time_axis
from cosim.display.figures import COLOURS, RED, inline_svg, styled
from cosim.display.text import printable, typeset
from cosim.files import write_text
from cosim.reports.scenario_page import origin, scenario_text
from cosim.reports.templating import render
from cosim.scenario.scenario import Scenario
from cosim.sweeps import summary
from cosim.sweeps.collecting import VERDICT_SUFFIX
from cosim.sweeps.result import Envelope, SweepResult
from cosim.sweeps.summary import MetricSummary

_RUNS_LISTED, _METRICS_DRAWN, _KEYS_DRAWN, _DOTS_DRAWN = 25, 6, 3, 500
_BLUE = COLOURS[0]
_LARGEST_DRAWN = 1e150


def write_report(path: Path, result: SweepResult, scenario: Scenario) -> None:
    metrics, envelopes = summary.metric_summaries(result), result.envelopes()
    influences = {each.name: each.influence for each in metrics if each.influence}
    if passing := summary.influence(result, "passed"):
        influences = {"Whether a run passes": passing} | influences
    keys = result.info["varied"]
    keys = sorted(keys, key=lambda key: -sum(each.get(key, 0) for each in influences.values()))
    # Metrics with a limit come first, and of those the ones that fail most.
    drawn = [each for each in metrics if each.influence]
    drawn.sort(key=lambda each: 2 if each.pass_share is None else each.pass_share)
    problems = summary.problem_runs(result)
    with styled():
        figures = {
            "envelopes": envelopes and _draw_envelopes(envelopes),
            "scatter": drawn and _draw_scatter(result, drawn[:_METRICS_DRAWN], keys[:_KEYS_DRAWN]),
        }
    page = render(
        "sweep.html",
        title=scenario.title,
        path=scenario.path,
        summary=summary.headline(result),
        state="fail" if summary.exit_status(result) else "pass",
        result=result,
        metrics=metrics,
        influences=influences,
        keys=keys,
        dots=_DOTS_DRAWN,
        percent=summary.percent,
        traced=max((each.runs for each in envelopes.values()), default=0),
        problems=[(run, summary.values_of(result, run)) for run in problems[:_RUNS_LISTED]],
        more_problems=len(problems[_RUNS_LISTED:]),
        scenario_text=scenario_text(scenario.data),
        **origin(),
        **{name: Markup(inline_svg(each) if each else "") for name, each in figures.items()},
    )
    write_text(path, page)


def _draw_envelopes(envelopes: Mapping[str, Envelope]) -> Figure:
    figure = Figure((10, 0.7 + 2.3 * len(envelopes)), layout="constrained")
    column = figure.subplots(len(envelopes), sharex=True, squeeze=False)[:, 0]
    clock = time_axis(max(float(np.ptp(each.time)) for each in envelopes.values()))
    for axes, (signal, envelope) in zip(column, envelopes.items(), strict=True):
        axis, time = display_axis(envelope.unit), clock(envelope.time)
        least, p5, median, p95, most = axis(np.clip(envelope[1:6], -_LARGEST_DRAWN, _LARGEST_DRAWN))
        axes.fill_between(time, least, most, color=_BLUE, alpha=0.14, lw=0, label="all runs")
        axes.fill_between(time, p5, p95, color=_BLUE, alpha=0.28, lw=0, label="5 to 95 %")
        axes.plot(time, median, color=_BLUE, label="median")
        axes.set_title(printable(signal))
        axes.set_ylabel(printable(typeset(axis.unit)))
        axes.margins(x=0)
    column[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    column[-1].set_xlabel(f"time, {clock.unit}")
    figure.align_ylabels()
    return figure


def _draw_scatter(
    result: SweepResult, metrics: Sequence[MetricSummary], keys: Sequence[str]
) -> Figure:
    figure = Figure((10, 0.5 + 1.9 * len(metrics)), layout="constrained")
    grid = figure.subplots(len(metrics), len(keys), sharex="col", sharey="row", squeeze=False)
    runs = np.random.default_rng(0).permutation(len(result["run"]))[:_DOTS_DRAWN]
    for column, key in zip(grid.T, keys, strict=True):
        places = _label_key(column[-1], result, key)[runs]
        for axes, metric in zip(column, metrics, strict=True):
            values = result[metric.name][runs].clip(-_LARGEST_DRAWN, _LARGEST_DRAWN)
            failed = np.zeros(len(runs), bool)
            if metric.pass_share is not None:
                failed = result[metric.name + VERDICT_SUFFIX][runs] == 0
            axes.plot(places[~failed], values[~failed], ".", color=_BLUE, ms=5, mew=0, alpha=0.7)
            axes.plot(places[failed], values[failed], "x", color=RED, ms=3.5, mew=0.9)
    for axes, metric in zip(grid[:, 0], metrics, strict=True):
        axes.set_title(printable(metric.name)[:60])
        axes.set_ylabel(printable(typeset(metric.unit)))
    figure.align_ylabels()
    return figure


def _label_key(axes: Axes, result: SweepResult, key: str) -> np.ndarray:
    """Sets up the axis of a key, and gives the place of each run on it."""
    values, unit = result[key], result.units.get(key)
    axes.set_xlabel(printable(f"{key}, {typeset(unit.name)}" if unit else key))
    if values.dtype.kind in "iuf":
        # Most of the values would crowd at the left end.
        if values.min() > 0 and values.max() > max(3 * np.median(values), 20 * values.min()):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        else:
            axes.locator_params(axis="x", nbins=4)
        return values
    levels, places = np.unique(values, return_inverse=True)
    labels = [printable(each)[:24] for each in levels]
    axes.set_xticks(range(len(levels)), labels, rotation=30 * (len("".join(labels)) > 30))
    axes.set_xlim(-0.5, len(levels) - 0.5)
    return places
