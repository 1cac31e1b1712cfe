"""From a scenario's results to all that is said about them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from cosim.errors import InputError, suggest
from cosim.master.assembly import Assembly
from cosim.master.settings import make_settings
from cosim.master.system import layout_of
from cosim.results import measuring
from cosim.results.display import display_axis
from cosim.results.loops import Loop, find_loops
from cosim.results.outcomes import Outcome, Run
from cosim.results.panels import Panel, default_panels
from cosim.results.result import Result
from cosim.scenario.check_schema import CheckSection, PlotSection
from cosim.scenario.judging import RUN, judge, stopped_early
from cosim.scenario.marks import marks_of
from cosim.scenario.references import References
from cosim.scenario.scenario import Scenario


def rehearse(variants: Mapping[str, Scenario]) -> None:
    """Build the FMUs and judge runs of no rows, so that bad input is found before a long run."""
    _require_known_variants(variants)
    blanks = {name: _blank_result(variant) for name, variant in variants.items()}
    references = References(variants)
    for name, variant in variants.items():
        judge(variant, blanks[name], blanks)
        references.judge(name, blanks[name])
        sections: dict[str, Sequence[CheckSection | PlotSection]] = {
            "checks": variant.spec.checks,
            "plots": variant.spec.plots,
        }
        for key, section in ((f"{k}.{n}", s) for k in sections for n, s in enumerate(sections[k])):
            if section.applies_to(name):
                try:
                    _require_drawable(section, blanks[name])
                except InputError as error:
                    with variant.reporting():
                        raise InputError(f"{key}: {error}") from None


def _require_known_variants(variants: Mapping[str, Scenario]) -> None:
    for variant in variants.values():
        spec = variant.spec
        named = [(f"plots.{n}", plot.variants or []) for n, plot in enumerate(spec.plots)]
        for position, check in enumerate(spec.checks):
            compared = [limit.relative_to for _, limit in check.limits if limit.relative_to]
            named.append((f"checks.{position}", [*(check.variants or []), *compared]))
        problems = [
            f"{key}: unknown variant {name!r}. {suggest(name, variants)}"
            for key, names in named
            for name in names
            if name not in variants
        ]
        if problems:
            with variant.reporting():
                raise InputError("\n".join(problems))


def _blank_result(variant: Scenario) -> Result:
    layout = layout_of(variant.system())
    with variant.reporting():
        signals = Assembly(layout, make_settings(**variant.settings()), None).recorded
    units = {signal.name: signal.unit for signal in signals if signal.unit}
    return Result(np.empty(0), {signal.name: np.empty(0) for signal in signals}, units)


def _require_drawable(section: CheckSection | PlotSection, blank: Result) -> None:
    signals = section.signals if isinstance(section, PlotSection) else [section.signal]
    for signal in signals:
        unit = blank.units.get(signal)
        measuring.numbers_of(blank, signal)
        if isinstance(section, PlotSection):
            display_axis(unit, section.unit)
    measuring.setpoint_of(blank, signals[0], section.setpoint)


def assess(
    variants: Mapping[str, Scenario], runs: Sequence[Run], *, update: bool = False
) -> Outcome:
    """Judge the runs and plan their plot. With `update`, references are rewritten first."""
    base = next(iter(variants.values()))
    outcome = Outcome(base.path, base.title, base.spec.description, list(runs), data=base.data)
    results = {run.name: run.result for run in runs if run.result is not None}
    checks = {
        name: [check for check in variant.spec.checks if check.applies_to(name)]
        for name, variant in variants.items()
    }
    for run in runs:
        if run.result is not None and not run.error:
            run.verdicts = judge(variants[run.name], run.result, results)
    references = References(variants)
    sound = not any(run.error or any(each.check == RUN for each in run.verdicts) for run in runs)
    if update and sound:
        outcome.updated = references.update(results)
    for run in runs:
        if run.result is None or run.error:
            continue
        verdicts, run.marks = references.judge(run.name, run.result)
        run.verdicts += verdicts
        for check in checks[run.name]:
            run.marks += marks_of(check, run.result, run.verdicts)
        if not stopped_early(run.result):
            run.metrics = _loop_metrics(checks[run.name], run.result)
    outcome.panels = [_panel(plot, variants) for plot in base.spec.plots] or default_panels(
        results, {name: list(map(_loop, checks[name])) for name in results}
    )
    return outcome


def _loop(check: CheckSection) -> Loop:
    window = None if check.window is None else tuple(check.window)
    return Loop(check.title, check.signal, check.setpoint, window)


def _loop_metrics(
    checks: Sequence[CheckSection], result: Result
) -> dict[Loop, dict[str, float | str]]:
    """For each response that a check has a setpoint for; or else for the controllers' loops."""
    loops: dict[object, Loop] = {}
    for loop in [_loop(c) for c in checks if c.setpoint is not None] or find_loops(result):
        if any(loop.title == other.title for other in loops.values()):
            loop = loop._replace(title=f"{loop.title} against {loop.setpoint}")
        loops.setdefault(loop[1:], loop)
    return {loop: measuring.measure_all(result, *loop[1:]) for loop in loops.values()}


def _panel(plot: PlotSection, variants: Mapping[str, Scenario]) -> Panel:
    """Without a setpoint of its own, a panel shows that of a check on its first signal."""
    setpoints = {}
    for name, variant in variants.items():
        checks = (check for check in variant.spec.checks if check.applies_to(name))
        found = [plot.setpoint, *(c.setpoint for c in checks if c.signal == plot.signals[0])]
        setpoint = next((each for each in found if each is not None), None)
        if setpoint is not None and setpoint not in plot.signals:
            setpoints[name] = setpoint
    return Panel(plot.signals, setpoints, plot.title, plot.unit, plot.variants)
