"""What is wrong with a check or a plot, given the signals that it looks at."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from cosim.display.axes import display_axis
from cosim.errors import InputError
from cosim.master.parts.signals import Signal
from cosim.results.metrics.catalog import amount, metric_unit
from cosim.scenario.schema.bounds import bounds_of, reference_bounds
from cosim.scenario.schema.checks import CheckSection, PlotSection
from cosim.scenario.schema.sections import Problem
from cosim.units import conversion

Trial = tuple[str, Callable[[], object]]


def observer_problems(
    section: CheckSection | PlotSection, signals: Mapping[str, Signal]
) -> Iterator[Problem]:
    texts = [name for name, each in signals.items() if each.variable and each.variable.is_text]
    yield from (Problem((), f"{name} is not a numeric signal") for name in texts)
    for key, trial in () if texts else _trials(section, signals):
        try:
            trial()
        except InputError as error:
            yield Problem((key,), str(error))


def _trials(section: CheckSection | PlotSection, signals: Mapping[str, Signal]) -> Iterator[Trial]:
    """The conversions that judging and drawing will make, each with its key."""
    names = section.signals if isinstance(section, PlotSection) else [section.signal]
    unit, setpoint = signals[names[0]].unit, section.setpoint
    if isinstance(setpoint, str) and setpoint in signals:
        if unit and (other := signals[setpoint].unit):
            yield "setpoint", partial(conversion, other, unit)
    elif setpoint is not None:
        yield "setpoint", partial(amount, setpoint, unit)
    if isinstance(section, PlotSection):
        for name in names:
            yield "unit", partial(display_axis, signals[name].unit, section.unit)
        return
    if section.reference:
        yield "reference", partial(reference_bounds, section.reference, unit)
    for metric, limit in section.limits:
        yield metric, partial(limit.arguments, unit)
        yield metric, partial(bounds_of, limit, metric_unit(metric, unit))
