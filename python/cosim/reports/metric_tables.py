"""The table of step metrics: a row for each run, in display units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cosim.checks.outcomes import Run
from cosim.display.axes import Axis, display_axis, time_axis
from cosim.results.metrics.catalog import METRICS, metric_unit
from cosim.results.result import Result
from cosim.units import Unit

HEADLINE = (
    "rise_time", "peak_time", "overshoot", "settling_time", "steady_state_error", "peak_error",
    "iae", "ise", "itae",
)  # fmt: skip


class MetricTable(NamedTuple):
    title: str
    units: dict[str, str]
    """By metric."""
    rows: dict[str, dict[str, float | str]]
    """By variant and metric. A text is the reason why there is no number."""


def metric_tables(runs: Sequence[Run]) -> list[MetricTable]:
    """One for each loop. Metrics that need a step are left out where no run has one."""
    tables: dict[str, MetricTable] = {}
    for run in runs:
        for loop, found in run.metrics.items():
            assert run.result is not None
            axes = dict(_axes(run.result, loop.signal))
            units = {metric: axis.unit for metric, axis in axes.items()}
            table = tables.setdefault(loop.title, MetricTable(loop.title, units, {}))
            if any(table.units[metric] != unit for metric, unit in units.items()):
                title = f"{loop.title} ({run.name})"
                table = tables.setdefault(title, MetricTable(title, units, {}))
            table.rows[run.name] = {
                metric: value if isinstance(value := found[metric], str) else float(axis(value))
                for metric, axis in axes.items()
            }
    for table in tables.values():
        for metric in list(table.units):
            if all(str(row[metric]).startswith("there is no step") for row in table.rows.values()):
                del table.units[metric]
    return list(tables.values())


def _axes(result: Result, signal: str) -> Iterator[tuple[str, Axis]]:
    level = display_axis(result.units.get(signal))
    clock = time_axis(result.time[-1] - result.time[0])
    size, time = level.factor, clock.factor
    factors = {
        "time": time, "percent": 1.0, "difference": size,
        "{u}.s": size * time, "{u}2.s": size**2 * time, "{u}.s2": size * time**2,
    }  # fmt: skip
    # A difference of temperatures is in K, whatever the scale.
    name = "K" if level.unit in ("degC", "°C") else level.unit
    for metric in HEADLINE:
        kind = METRICS[metric].kind
        unit = metric_unit(metric, Unit(name) if name else None)
        text = unit.name if unit else ""
        if "s" in kind or kind == "time":
            text = clock.unit.join(text.rsplit("s", 1))
        yield metric, Axis(text, factors[kind])
