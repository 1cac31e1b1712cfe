"""What a check draws on the plot of its signal: bands, limits, and where it failed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from cosim.checks.outcomes import Mark, Verdict
from cosim.results.metrics.catalog import response_of
from cosim.results.metrics.definitions import Response
from cosim.results.metrics.trace import UndefinedMetricError
from cosim.results.result import Result
from cosim.scenario.schema.checks import CheckSection


def marks_of(check: CheckSection, result: Result, verdicts: Sequence[Verdict]) -> list[Mark]:
    """`verdicts` are those of the run."""
    marks: list[Mark] = []
    response = None
    for metric, limit in check.limits:
        key = (check.title, limit.label(metric))
        arguments = limit.arguments(result.units.get(check.signal))
        for verdict in (each for each in verdicts if (each.check, each.metric) == key):
            place: tuple[float, ...] = ()
            with suppress(UndefinedMetricError):
                response = response or response_of(
                    result, check.signal, check.setpoint, check.window
                )
                if verdict.passed is not None and limit.relative_to is None:
                    marks += _bounds(check.signal, metric, arguments, verdict, response)
                if verdict.passed is False:
                    place = _place(metric, arguments, verdict, response)
            if verdict.passed is False:
                marks.append(Mark("failure", check.signal, verdict.metric, place[:1], place[1:]))
    return marks


def _bounds(
    signal: str, metric: str, arguments: tuple[float, ...], verdict: Verdict, response: Response
) -> Iterator[Mark]:
    lower, upper = verdict.lower, verdict.upper
    start, end = response.trace.start, response.trace.end

    def band(label: str, since: float, middle: float, width: float) -> Mark:
        return Mark("band", signal, label, (since, end), [middle - width] * 2, [middle + width] * 2)

    def line(since: float, level: float) -> Mark:
        return Mark("limit", signal, metric, (since, end), (level, level))

    if metric == "settling_time":
        since = min(end, response.change.time + (upper or 0))
        yield band("settling band", since, *response.settling_band(*arguments))
    elif metric in ("overshoot", "undershoot") and upper is not None:
        step = response.step
        share = 1 + upper / 100 if metric == "overshoot" else -upper / 100
        yield line(step.time, step.initial + share * step.size)
    elif metric == "peak_error" and upper is not None and lower is None:
        yield band("error band", response.change.time, response.change.target, upper)
    elif metric == "min" and lower is not None:
        yield line(start, lower)
    elif metric == "max" and upper is not None:
        yield line(start, upper)
    elif metric in ("final", "value_at") and lower is not None and upper is not None:
        yield Mark("target", signal, metric, arguments or [end], [lower], [upper])


def _place(
    metric: str, arguments: tuple[Any, ...], verdict: Verdict, response: Response
) -> tuple[float, ...]:
    """The time and the level at which a metric is decided. Integrals have none."""
    if metric in ("min", "max"):
        return response.highest(lambda y, r: y if metric == "max" else -y)
    if metric == "peak_error":
        return response.highest(lambda y, r: np.abs(r - y))
    if metric in ("overshoot", "peak_time", "undershoot"):
        direction = response.step.size * (-1 if metric == "undershoot" else 1)
        return response.highest(lambda y, r: direction * y)
    if metric in ("final", "steady_state_error") or (
        metric in ("settling_time", "rise_time") and verdict.value is None
    ):
        time = response.trace.end
    elif metric == "settling_time":
        time = response.change.time + response.settling_time(*arguments)
    elif metric == "rise_time":
        time = response.arrival(arguments[0][1])
    elif metric == "value_at":
        time = arguments[0]
    else:
        return ()
    return time, response.value_at(time)
