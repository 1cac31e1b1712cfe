"""The folder that `cosim run` writes."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.checks.outcomes import Outcome, Run
from cosim.errors import InputError
from cosim.files import replacing
from cosim.results import storage
from cosim.results.control_loops import Loop
from cosim.results.metrics.catalog import metric_unit
from cosim.results.storage import (
    METRICS_FILE,
    OWN_FILES,
    PLOT_FILE,
    REPORT_FILE,
    RESULT_FILE,
    file_names,
    versions,
)

if TYPE_CHECKING:
    from cosim.reports.scenario_page import Report

_VERDICT_KEYS = ("check", "metric", "passed", "value", "unit", "lower", "upper", "limit", "message")


def get_ready(*, report: bool) -> None:
    """Load what `write_folder` will need. It is for a process that would otherwise only wait."""
    versions()
    if report:
        from cosim.reports import scenario_page

        scenario_page.get_ready()


def write_folder(
    outcome: Outcome, folder: Path, *, report: bool, live: Report | None = None
) -> None:
    """Write the base run into `folder`, and each variant into a folder of its own.

    Earlier files go only when all the new tables are written, and none of them stays. But a
    `live` report is only ever replaced, since a browser may be loading it.
    """
    names = file_names(run.name for run in outcome.runs[1:])
    places = [(run, folder / names.get(run.name, "")) for run in outcome.runs]
    with ExitStack() as swaps:
        for run, place in places:
            record = _record(outcome, run) | ({"variants": names} if place == folder else {})
            metrics = swaps.enter_context(replacing(place / METRICS_FILE))
            if run.result is not None:
                table = swaps.enter_context(replacing(place / RESULT_FILE))
                try:
                    run.result.to_csv(table)
                except InputError as error:
                    raise InputError(str(error).replace(table.name, RESULT_FILE)) from None
                record["fingerprint"] = storage.fingerprint(table)
            metrics.write_text(storage.to_json(record), encoding="utf-8")
        clear_folder(folder, names, keep=live.path if live else None)
    if report:
        _write_pictures(outcome, folder, live)


def clear_folder(folder: Path, variants: Iterable[str] = (), keep: Path | None = None) -> None:
    """Remove the files of an earlier run, of its variants and of `variants`, and no others."""
    earlier = storage.read_metrics(folder).get("variants")
    names = [*file_names(earlier if isinstance(earlier, dict) else ()).values()]
    for place in (*(folder / name for name in (*names, *file_names(variants).values())), folder):
        for name in OWN_FILES:
            if place / name != keep:
                (place / name).unlink(missing_ok=True)
        with suppress(OSError):
            place.rmdir()


def _write_pictures(outcome: Outcome, folder: Path, live: Report | None) -> None:
    from cosim.display.svg import as_png, as_svg
    from cosim.reports.scenario_page import Report, chart_of

    report, chart = live or Report(folder / REPORT_FILE), chart_of(outcome)
    report.write([report.chapter(outcome, chart)])
    if chart:
        with replacing(folder / PLOT_FILE) as scratch:
            scratch.write_bytes(as_png(as_svg(chart)))


def _record(outcome: Outcome, run: Run) -> dict[str, Any]:
    """The content of metrics.json."""
    verdicts = [each.passed for each in run.verdicts if each.passed is not None]
    record = {
        "version": storage.VERSION,
        "title": outcome.title,
        "variant": run.name,
        "status": run.info["status"],
        "message": run.info["message"],
        "complete": run.info["status"] == "finished",
        "passed": False if run.error else all(verdicts) if verdicts else None,
        "metrics": {loop.title: _loop_record(run, loop) for loop in run.metrics},
        "checks": [
            {key: value for key, value in each._asdict().items() if key in _VERDICT_KEYS}
            for each in run.verdicts
        ],
    }
    if run.estimated_errors:
        record["estimated_errors"] = {name: vars(e) for name, e in run.estimated_errors.items()}
    return record | {"software": versions()} | (storage.describe(run.result) if run.result else {})


def _loop_record(run: Run, loop: Loop) -> dict[str, Any]:
    assert run.result is not None
    found = run.metrics[loop]
    units = {metric: metric_unit(metric, run.result.units.get(loop.signal)) for metric in found}
    return {
        "signal": loop.signal,
        "setpoint": loop.setpoint,
        "window": loop.window,
        **{metric: None if isinstance(value, str) else value for metric, value in found.items()},
        "undefined": {metric: why for metric, why in found.items() if isinstance(why, str)},
        "units": {metric: unit.name for metric, unit in units.items() if unit},
    }
