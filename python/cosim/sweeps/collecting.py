"""Gathers rows, in whatever order they come, into the result of a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.spool import Floats
from cosim.sweeps.plan import Plan
from cosim.sweeps.result import SweepResult, Traces
from cosim.sweeps.rows import Row, Trace
from cosim.units import Unit

VERDICT_SUFFIX = " passed"


@dataclass
class _Metric:
    values: Floats
    verdicts: Floats
    limits: set[str]
    first: tuple[int, int]
    """The first run that has it, and its position there. That orders the columns."""


class Collector:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.statuses = np.full(plan.count, "", dtype=object)
        """Empty for a run that is still to come."""
        self.messages = np.full(plan.count, "", dtype=object)
        self._metrics: dict[tuple[str, str], _Metric] = {}
        self._traced: list[Row] = []
        self.count = 0

    def add(self, row: Row) -> None:
        run = row.run
        if self.statuses[run]:
            return
        self.count += 1
        self.statuses[run], self.messages[run] = row.status, row.message
        for position, (name, unit, limit, value, passed) in enumerate(row.measurements):
            metric = self._metrics.get((name, unit))
            if metric is None:
                values, verdicts = np.full((2, self._plan.count), np.nan)
                metric = _Metric(values, verdicts, set(), (run, position))
                self._metrics[name, unit] = metric
            metric.first = min(metric.first, (run, position))
            metric.values[run], metric.verdicts[run] = value, passed
            if len(metric.limits) < 2:
                metric.limits.add(limit)
        if row.traces:
            self._traced.append(row)

    def result(self, info: dict[str, Any]) -> SweepResult:
        columns: dict[str, NDArray[Any]] = {"run": np.arange(self._plan.count)}
        units, limits, verdicts = {}, {}, {}
        passed = self.statuses == "finished"
        reserved = ("run", "passed", "status", "message")
        for factor in self._plan.factors:
            name = f"{factor.key} (varied)" if factor.key in reserved else factor.key
            columns[name], units[name] = factor.column()
        varied = list(columns)[1:]
        for (name, unit), metric in sorted(self._metrics.items(), key=lambda item: item[1].first):
            name = f"{name} in {unit or 'no unit'}" if name in columns else name
            columns[name], units[name] = metric.values, unit
            limits[name] = next(iter(metric.limits)) if len(metric.limits) == 1 else "varies"
            if not np.isnan(metric.verdicts).all():
                verdicts[name + VERDICT_SUFFIX] = metric.verdicts
                passed &= metric.verdicts != 0
        columns |= verdicts | {"passed": passed, "status": self.statuses, "message": self.messages}
        info = info | {"varied": varied, "limits": limits}
        named_units = {name: Unit(unit) for name, unit in units.items() if unit}
        return SweepResult(columns, named_units, info, self._traces())

    def _traces(self) -> dict[str, Traces]:
        """Runs in which a signal has another unit than in the first are left out."""
        found: dict[str, Traces] = {}
        for row in sorted(self._traced, key=lambda each: each.run):
            for fields, curve in zip(row.traces, row.curves, strict=True):
                trace = Trace(*fields)
                unit = Unit(trace.unit, display=trace.display_unit) if trace.unit else None
                traces = found.setdefault(trace.signal, Traces(unit, []))
                if trace.unit == (traces.unit.name if traces.unit else ""):
                    traces.runs.append((trace.start, trace.end, curve))
        return found
