"""From a scenario's results to all that is said about them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cosim.checks.limits import RUN, judge, stopped_early
from cosim.checks.marks import marks_of
from cosim.checks.outcomes import Outcome, Panel, Run
from cosim.checks.references import References
from cosim.results.control_loops import Loop, find_loops
from cosim.results.metrics import catalog
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario
from cosim.scenario.schema.checks import CheckSection, PlotSection


def assess(
    variants: Mapping[str, Scenario],
    runs: Sequence[Run],
    *,
    update: bool = False,
    alone: bool = False,
) -> Outcome:
    """Judge the runs and plan their plot. With `update`, references are rewritten first.

    A run that is `alone` is not held to other variants.
    """
    base = next(iter(variants.values()))
    outcome = Outcome(base.path, base.title, base.spec.description, list(runs), data=base.data)
    results = {run.name: run.result for run in runs if run.result is not None}
    checks = {
        name: [each for each in variant.spec.checks if each.signal and each.applies_to(name)]
        for name, variant in variants.items()
    }
    for run in runs:
        if run.result is not None and not run.error:
            run.verdicts = judge(variants[run.name], run.result, None if alone else results)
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
            doubts = (catalog.doubt_about_times(run.result, *loop[1:]) for loop in run.metrics)
            run.doubts = [each for each in doubts if each]
    outcome.panels = [_panel(plot, variants) for plot in base.spec.plots]
    outcome.checked = {name: list(map(_loop, checks[name])) for name in results}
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
    return {loop: catalog.measure_all(result, *loop[1:]) for loop in loops.values()}


def _panel(plot: PlotSection, variants: Mapping[str, Scenario]) -> Panel:
    """Without a setpoint of its own, a panel shows that of a check on its first signal."""
    setpoints = {}
    for name, variant in variants.items():
        checks = (check for check in variant.spec.checks if check.applies_to(name))
        found = [plot.setpoint, *(c.setpoint for c in checks if c.signal == plot.signals[0])]
        setpoint = next((each for each in found if each is not None), None)
        if setpoint is not None and setpoint not in plot.signals:
            setpoints[name] = setpoint
    window = catalog.window_times(plot.window)
    return Panel(plot.signals, setpoints, plot.title, plot.unit, plot.variants, window)
