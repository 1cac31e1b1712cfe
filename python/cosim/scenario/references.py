"""Reference trajectories: where they are stored, judging against them, and rewriting them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.results import funnel, measuring
from cosim.results.csv_files import write_csv
from cosim.results.display import thinned
from cosim.results.folder import file_names
from cosim.results.panels import Mark
from cosim.results.result import Result
from cosim.results.storage import load_result
from cosim.results.trace import Floats, Trace, UndefinedMetricError
from cosim.results.verdicts import Verdict
from cosim.scenario.check_schema import CheckSection, Limit, ReferenceSection
from cosim.scenario.judging import require_whole
from cosim.scenario.limits import bounds_of, tolerance_share
from cosim.scenario.scenario import Scenario
from cosim.units import Unit, conversion, seconds

_TUBE_BUCKETS = 400


class References:
    """Those of one scenario and its variants."""

    def __init__(self, variants: Mapping[str, Scenario]) -> None:
        self._variants, self._names = variants, file_names(variants)
        self._loaded: dict[Path, Result] = {}

    def _checks(self, variant: str) -> list[tuple[CheckSection, ReferenceSection, Path]]:
        scenario, name = self._variants[variant], self._names[variant]
        default = Path("references", scenario.path.stem, f"{name}.csv")
        return [
            (check, stored, scenario.path.parent / (file.replace("{variant}", name) or default))
            for check in scenario.spec.checks
            if (stored := check.reference) and check.applies_to(variant)
            for file in [stored.file or ""]
        ]

    def update(self, results: Mapping[str, Result]) -> list[Path]:
        """Rewrite the files of these variants, and return them."""
        tables: dict[Path, dict[str, Any]] = {}
        sources: dict[Path, str] = {}
        for variant, result in results.items():
            for check, stored, file in self._checks(variant):
                if sources.setdefault(file, variant) != variant:
                    raise InputError(
                        f"both {sources[file]} and {variant} would rewrite {file}. "
                        'Put "{variant}" into its name, or give the check its variants.'
                    )
                if file.suffix.lower() != ".csv":
                    raise InputError(f"cannot rewrite {file}: references are written as .csv")
                table = tables.setdefault(file, {"time": result.time})
                table[stored.column or check.signal] = measuring.numbers_of(result, check.signal)
        for file, table in tables.items():
            write_csv(file, table)
        return list(tables)

    def judge(self, variant: str, result: Result) -> tuple[list[Verdict], list[Mark]]:
        verdicts, marks = [], []
        for check, stored, file in self._checks(variant):
            verdict = Verdict(variant, check.title, "reference", False, limit=_limit_text(stored))
            try:
                verdict, found = self._compare(verdict, check, stored, file, result)
                marks += found
            except UndefinedMetricError as error:
                verdict = verdict._replace(message=str(error))
            except InputError as error:
                with self._variants[variant].reporting():
                    raise InputError(f"the reference of {check.title}: {error}") from None
            verdicts.append(verdict)
        return verdicts, marks

    def _trajectory(self, file: Path, column: str, unit: Unit | None) -> tuple[Floats, Floats]:
        advice = "Write it with cosim check --update."
        if not file.exists():
            raise UndefinedMetricError(f"there is no file {file}. {advice}")
        if file not in self._loaded:
            try:
                self._loaded[file] = load_result(file)
            except InputError as error:
                raise UndefinedMetricError(str(error)) from None
        table = self._loaded[file]
        if column not in table or not len(table.time):
            raise UndefinedMetricError(f"{file} has no values of {column}. {advice}")
        values = measuring.numbers_of(table, column)
        if not (finite := np.isfinite(values)).all():
            time = table.time[finite.argmin()]
            raise UndefinedMetricError(f"{file} has no number for {column} at t = {time:.12g} s")
        own = table.units.get(column)
        factor, offset = conversion(own, unit) if own and unit else (1.0, 0.0)
        return table.time, values * factor + offset

    def _compare(
        self,
        verdict: Verdict,
        check: CheckSection,
        stored: ReferenceSection,
        file: Path,
        result: Result,
    ) -> tuple[Verdict, list[Mark]]:
        unit = measuring.metric_unit("peak_error", result.units.get(check.signal))
        share = tolerance_share(stored.tolerance, unit, "range")
        tolerance = (
            0.0 if share is not None else measuring.spread(stored.tolerance, unit, "tolerance")
        )
        bounds = bounds_of(Limit(max=stored.tolerance if share is None else 0.0), unit)
        signal = measuring.numbers_of(result, check.signal)
        require_whole(result)
        window = measuring.window_times(check.window)
        trace = Trace(result.time, signal, 0.0, window)
        column = stored.column or check.signal
        time, values = self._trajectory(file, column, result.units.get(check.signal))
        _require_same_span(time, trace, window, file)
        if share is not None:
            within = values[(time >= trace.start) & (time <= trace.end)]
            tolerance = share * float(np.ptp(within if len(within) > 1 else values))

        shift = seconds(stored.time_tolerance, "time_tolerance")
        excursions, tube = [], []
        for t, y, _ in trace.pieces():
            lower, upper = funnel.envelope(time, values, shift, t)
            excursions.append(funnel.worst_excursion(t, y, lower, upper))
            at = np.union1d(*(thinned(t, side, _TUBE_BUCKETS)[0] for side in (lower, upper)))
            rows = t.searchsorted(at)
            tube.append([at, lower[rows] - tolerance, upper[rows] + tolerance])
        worst = max(excursions, key=lambda each: abs(each.distance))
        passed = abs(worst.distance) <= tolerance
        marks = [Mark("band", check.signal, "reference", *np.concatenate(tube, axis=1))]
        if not passed:
            marks.append(Mark("failure", check.signal, "reference", [worst.time], [worst.value]))
        side = "above" if worst.distance > 0 else "below"
        return verdict._replace(
            passed=passed,
            value=abs(worst.distance),
            unit=unit.name if unit else "",
            upper=tolerance,
            limit=verdict.limit if share is not None else _limit_text(stored, bounds.text),
            message=f"farthest {side} it at t = {worst.time:.12g} s" if worst.distance else "",
            limit_unit=bounds.written_unit,
            limit_scale=bounds.written_scale,
        ), marks


def _limit_text(stored: ReferenceSection, amount: str = "") -> str:
    shift = seconds(stored.time_tolerance, "time_tolerance")
    return (amount or f"at most {stored.tolerance}") + (f" within {shift:g} s" if shift else "")


def _require_same_span(time: Floats, trace: Trace, window: tuple[float, float], file: Path) -> None:
    """A reference must cover the window. Where no window ends it, so must the run."""
    slack = 1e-9 * max(abs(trace.start), abs(trace.end))
    early, late = time[0] - trace.start, trace.end - time[-1]
    if max(early, late) > slack or (window[1] == np.inf and late < -slack):
        raise UndefinedMetricError(
            f"{file} covers {time[0]:.12g} to {time[-1]:.12g} s, but the check covers "
            f"{trace.start:.12g} to {trace.end:.12g} s"
        )
