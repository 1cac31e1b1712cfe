"""What a sweep comes to, for the terminal, sweep.json and the report."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from cosim.errors import InputError, SimulationError
from cosim.sweeps.collecting import VERDICT_SUFFIX
from cosim.sweeps.result import SweepResult


class MetricSummary(NamedTuple):
    name: str
    unit: str
    limit: str
    min: float | None
    median: float | None
    max: float | None
    undefined: int
    """The number of finished runs without a value."""
    pass_share: float | None
    """Among the runs that it was judged in."""
    influence: dict[str, float]


def metric_summaries(result: SweepResult) -> list[MetricSummary]:
    summaries, columns = [], set(result)
    finished = int((result["status"] == "finished").sum())
    for name, limit in result.info["limits"].items():
        values = result[name][np.isfinite(result[name])]
        spread = np.percentile(values, [0, 50, 100]).tolist() if len(values) else [None] * 3
        verdict = name + VERDICT_SUFFIX
        share = float(np.nanmean(result[verdict])) if verdict in columns else None
        unit = result.units[name].name if name in result.units else ""
        least, median, most = spread
        undefined, shares = finished - len(values), influence(result, name)
        summaries.append(
            MetricSummary(name, unit, limit, least, median, most, undefined, share, shares)
        )
    return summaries


def influence(result: SweepResult, column: str) -> dict[str, float]:
    return {key: share for key, share in result.influence(column).items() if not math.isnan(share)}


def percent(share: float) -> str:
    """It is 0 or 100 only if it is exactly so."""
    shown = f"{100 * share:.3g}"
    return f"{100 * share:.7g} %" if shown == "100" and share < 1 else f"{shown} %"


def headline(result: SweepResult) -> str:
    passed, counts = result["passed"], Counter(result["status"].tolist())
    has_limits = any(result.info["limits"].values())
    text = f"{passed.sum()} of {len(passed)} runs {'pass' if has_limits else 'finished'}"
    text += f" ({percent(result.pass_share)})"
    if result.info["required_pass_share"] < 1:
        text += f", and {percent(result.info['required_pass_share'])} must"
    endings = {
        "failed": "could not finish",
        "terminated": "ended early",
        "invalid": "had bad values",
    }
    return text + "".join(
        f"; {counts[key]} {words}" for key, words in endings.items() if counts[key]
    )


def exit_status(result: SweepResult) -> int:
    statuses = set(result["status"].tolist())
    if "failed" in statuses:
        return SimulationError.exit_status
    if "invalid" in statuses:
        return InputError.exit_status
    return int(result.pass_share < result.info["required_pass_share"])


def problem_runs(result: SweepResult) -> list[int]:
    """Those that did not finish, and then those that failed a check."""
    unfinished = result["status"] != "finished"
    kinds = (unfinished, ~unfinished & ~result["passed"])
    return [run for kind in kinds for run in np.flatnonzero(kind).tolist()]


def values_of(result: SweepResult, run: int) -> str:
    def shown(key: str) -> str:
        value, unit = result[key][run], result.units.get(key)
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
        return f"{text} {unit.name}" if unit else text

    return ", ".join(f"{key} = {shown(key)}" for key in result.info["varied"])
