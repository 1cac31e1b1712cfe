"""All that is known about the runs of one scenario. Files, tables and reports are made from it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.errors import CosimError
from cosim.results.loops import Loop
from cosim.results.panels import Mark, Panel
from cosim.results.result import Result
from cosim.results.verdicts import Verdict


@dataclass
class Run:
    """One variant."""

    name: str
    result: Result | None = None
    """None if the run did not get to its first row."""
    error: CosimError | None = None
    """Why it failed, if it did."""
    verdicts: list[Verdict] = field(default_factory=list)
    metrics: dict[Loop, dict[str, float | str]] = field(default_factory=dict)
    """Every metric of each loop, or the reason why it is undefined."""
    doubts: list[str] = field(default_factory=list)
    """Why some of those may not be what was meant."""
    marks: list[Mark] = field(default_factory=list)
    estimated_errors: dict[str, Any] = field(default_factory=dict)
    """What `verify` found for each signal."""

    @property
    def info(self) -> dict[str, Any]:
        if self.result is None:
            return {"status": "failed", "message": str(self.error)}
        return self.result.info

    @property
    def notes(self) -> list[str]:
        """What a reader should know of the run, beside its numbers."""
        info, notes = self.info, list(self.doubts)
        if info.get("status") == "terminated":
            notes.append(info["message"])
        if inputs := info.get("unconnected_inputs"):
            notes.append(f"unconnected inputs keep their start values: {', '.join(inputs)}")
        for loop in info.get("algebraic_loops", ()):
            notes.append(f"algebraic loop, solved at each step: {', '.join(loop)}")
        if steps := info.get("coupling_steps"):
            notes.append(f"coupling steps: {', '.join(f'{n} {k}' for k, n in steps.items())}")
        if pace := info.get("realtime"):
            worst = f", the worst by {pace['worst_overrun']:.3g} s" if pace["overruns"] else ""
            notes.append(f"{pace['factor']:g} times real time: {pace['overruns']} overruns{worst}")
        return notes


@dataclass
class Outcome:
    """A scenario. Its base run comes first."""

    path: Path
    title: str
    description: str = ""
    runs: list[Run] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
    error: CosimError | None = None
    """Why it could not be run or judged."""
    data: dict[str, Any] = field(default_factory=dict)
    """The scenario as it ran, with its overrides."""
    updated: list[Path] = field(default_factory=list)
    """The references that were rewritten."""

    @property
    def judged(self) -> list[Verdict]:
        """The verdicts that passed or failed."""
        return [each for run in self.runs for each in run.verdicts if each.passed is not None]

    @property
    def failures(self) -> list[Verdict]:
        return [each for each in self.judged if not each.passed]

    @property
    def errors(self) -> list[CosimError]:
        return [each for each in (self.error, *(run.error for run in self.runs)) if each]

    @property
    def exit_status(self) -> int:
        return max((each.exit_status for each in self.errors), default=int(bool(self.failures)))

    @property
    def notes(self) -> list[str]:
        """Those of the runs. One that is not true of them all names its variants."""
        where: dict[str, list[str]] = {}
        for run in self.runs:
            for note in run.notes:
                where.setdefault(note, []).append(run.name)
        return [
            note if len(names) == len(self.runs) else f"{note} (in {', '.join(names)})"
            for note, names in where.items()
        ]


def tally(passed: int, failed: int) -> str:
    if failed:
        return f"{failed} of {passed + failed} checks failed"
    return {0: "no checks", 1: "1 check passed"}.get(passed, f"{passed} checks passed")
