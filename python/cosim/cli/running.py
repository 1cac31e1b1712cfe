"""The work of `cosim run`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from cosim.cli.console import progress_bar, show
from cosim.cli.options import parse_assignments, parse_value
from cosim.errors import InputError, SimulationError
from cosim.master.verify import verify
from cosim.results import console
from cosim.results.display import printable
from cosim.results.folder import PLOT_FILE, REPORT_FILE, require_writable, write_folder
from cosim.results.outcomes import Outcome, Run, tally
from cosim.results.result import Result
from cosim.results.storage import METRICS_FILE, RESULT_FILE
from cosim.scenario.assessing import assess
from cosim.scenario.checking import run_from
from cosim.scenario.judging import RUN, stopped_early
from cosim.scenario.loading import load_scenario
from cosim.scenario.scenario import Scenario
from cosim.tables.options import Interpolation, table_options
from cosim.units import seconds


def run_scenario(arguments: argparse.Namespace) -> int:
    """Nothing is written until every variant has run, so bad input damages no earlier result."""
    out = arguments.out or Path("results") / arguments.file.stem
    require_writable(out / RESULT_FILE)
    variants = _scenario(arguments).variants()
    runs: list[Run] = []
    try:
        for variant in variants.values():
            runs.append(_run(variant, arguments))
        for run in runs if arguments.verify else ():
            _verify(run, variants[run.name], arguments.timeout)
        outcome = assess(variants, runs)
    except KeyboardInterrupt as interrupt:
        _save_rows(variants, runs, getattr(interrupt, "result", None), out)
        raise
    _drop_verdicts_without_checks(outcome)
    _print(outcome)
    write_folder(outcome, out, report=not arguments.no_report)
    show(_written(outcome, out))
    return outcome.exit_status


def _save_rows(
    variants: dict[str, Scenario], runs: list[Run], unfinished: Result | None, out: Path
) -> None:
    """Whoever pressed Ctrl-C is waiting, so nothing is judged or drawn."""
    if unfinished is not None and len(runs) < len(variants):
        error = SimulationError(unfinished.info["message"])
        runs = [*runs, Run(list(variants)[len(runs)], unfinished, error)]
    if runs:
        base = variants[runs[0].name]
        outcome = Outcome(base.path, base.title, runs=runs)
        write_folder(outcome, out, report=False)
        show(_written(outcome, out), sys.stderr)


def _scenario(arguments: argparse.Namespace) -> Scenario:
    overrides = parse_assignments(arguments.set)
    for key in ("stop", "step"):
        if (text := getattr(arguments, key)) is not None:
            overrides[f"simulation.{key}"] = parse_value(text)
    scenario = load_scenario(arguments.file, overrides)
    options = table_options(arguments)
    if arguments.input is None:
        if given := [*options, *["interpolation"] * bool(arguments.interpolation)]:
            raise InputError(f"--{given[0].replace('_', '-')} goes with --input")
        return scenario
    from cosim.scenario.inputs import input_overrides

    interpolation: Interpolation = arguments.interpolation or "linear"
    feeds = input_overrides(scenario, arguments.input, interpolation, **options)
    if arguments.interpolation is None:
        note = f"note: {arguments.input} is interpolated linearly; --interpolation hold gives steps"
        show([note], sys.stderr)
    return scenario.with_overrides(feeds)


def _run(variant: Scenario, arguments: argparse.Namespace) -> Run:
    simulation = variant.spec.simulation
    start, stop = seconds(simulation.start, "start"), seconds(simulation.stop, "stop")
    with progress_bar(printable(variant.name)) as advance:
        try:
            result = variant.run(
                isolate=True,
                timeout=arguments.timeout,
                realtime=arguments.realtime,
                progress=(lambda time: advance(time - start, stop - start)) if advance else None,
            )
        except SimulationError as error:
            if error.exit_status != SimulationError.exit_status:
                raise  # a full disk is bad input, and must not cost the earlier results
            return run_from(variant.name, error)
    return Run(variant.name, result)


def _verify(run: Run, variant: Scenario, timeout: str | None) -> None:
    if run.result is None or run.error:
        return
    try:
        run.estimated_errors = verify(variant.system(), run.result, isolate=True, timeout=timeout)
    except SimulationError as error:
        run.error = SimulationError(f"the finer run of --verify failed: {error}")


def _drop_verdicts_without_checks(outcome: Outcome) -> None:
    """A model may end a run, or give inf, without fault if nothing is asked of it."""
    if all(verdict.check == RUN for verdict in outcome.judged):
        warnings = [each.message for each in outcome.judged if each.metric == "finiteness"]
        show((printable(f"warning: {each}") for each in warnings), sys.stderr)
        for run in outcome.runs:
            run.verdicts = [each for each in run.verdicts if each.check != RUN]


def _print(outcome: Outcome) -> None:
    show([printable(outcome.title), ""])
    show(console.metric_lines(outcome.runs))
    for run in outcome.runs:
        if run.estimated_errors:
            name = printable(f" of {run.name}") if len(outcome.runs) > 1 else ""
            show([f"Verification{name}", *console.estimated_error_lines(run), ""])
    if lines := console.verdict_lines(outcome):
        failed = len(outcome.failures)
        show(["Checks", *lines, "", tally(len(outcome.judged) - failed, failed).capitalize()])
    show(printable(f"note: {note}") for note in outcome.notes)
    show(console.error_lines(outcome), sys.stderr)


def _written(outcome: Outcome, out: Path) -> list[str]:
    files = [f for f in (RESULT_FILE, METRICS_FILE, PLOT_FILE, REPORT_FILE) if (out / f).exists()]
    variants = ", and a folder for each variant" if len(outcome.runs) > 1 else ""
    lines = [f"Wrote {', '.join(files)} to {out}{variants}"]
    for run in outcome.runs:
        if run.error and run.result is not None and stopped_early(run.result):
            rows = len(run.result.time)
            lines.append(printable(f"The result of {run.name} is incomplete: it has {rows} rows"))
    return lines
