"""Finds scenario files, and runs them side by side in worker processes."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.checks.judging import assess
from cosim.checks.outcomes import Outcome, Run
from cosim.errors import CosimError, InputError, SimulationError, suggest
from cosim.files import depends_on, read_text
from cosim.results.result import Result
from cosim.scenario.loading import load_scenario
from cosim.scenario.scenario import Scenario
from cosim.workers.pool import Workers

Variants = dict[str, Scenario]
_SCENARIO_KEYS = {"simulation", "components", "connections", "checks", "variants"}
_FOREIGN_FOLDERS = ("site-packages", "node_modules")


def find_scenarios(path: Path) -> list[Path]:
    """A file itself, or the scenarios in and below a folder."""
    depends_on(path)
    if not path.exists():
        siblings = [each.name for each in path.parent.glob("*")]
        raise InputError(f"there is no {path}. {suggest(path.name, siblings)}")
    if not path.is_dir():
        return [path]

    def unreadable(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    found, seen = [], set()
    for folder, folders, files in os.walk(path, onerror=unreadable, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:  # a link may lead in a circle
            folders.clear()
            continue
        seen.add(real)
        depends_on(folder)
        folders[:] = [each for each in folders if each[0] != "." and each not in _FOREIGN_FOLDERS]
        found += [Path(folder, name) for name in files if is_scenario(Path(folder, name))]
    if not found:
        raise InputError(f"there are no scenario files in {path}, so there are no checks")
    return sorted(found)


def is_scenario(file: Path) -> bool:
    """Other TOML files, such as pyproject.toml, are passed over. A broken one is not."""
    if file.suffix.lower() != ".toml" or file.name.startswith("."):
        return False
    try:
        return bool(_SCENARIO_KEYS & tomllib.loads(read_text(file)).keys())
    except (InputError, tomllib.TOMLDecodeError):
        return True


def check_files(
    files: Sequence[Path],
    workers: Workers,
    *,
    overrides: Mapping[str, Any] | None = None,
    timeout: float | None = None,
    update: bool = False,
    progress: Callable[[int, int], object] | None = None,
    interrupted: Callable[[Outcome], object] | None = None,
) -> Iterator[Outcome]:
    """An outcome for each file, in their order. `progress` gets the runs done, and their number.

    After Ctrl-C, `interrupted` gets the unjudged runs of each file that was under way.
    """
    prepared = dict(workers.map(_prepare, [(file, overrides) for file in files]))
    tasks = [
        (position, variant)
        for position, variants in sorted(prepared.items())
        if not isinstance(variants, CosimError)
        for variant in variants.values()
    ]
    answers = workers.map(Scenario.run, [variant for _, variant in tasks], timeout=timeout)
    runs: list[dict[str, Run]] = [{} for _ in files]
    done = 0
    for position, file in enumerate(files):
        variants = prepared[position]
        if isinstance(variants, CosimError):
            yield Outcome(file, file.stem, error=while_preparing(variants))
            continue
        while len(runs[position]) < len(variants):
            try:
                task, answer = next(answers)
            except KeyboardInterrupt as interrupt:
                for task, rows in getattr(interrupt, "results", {}).items():
                    owner, variant = tasks[task]
                    runs[owner][variant.name] = interrupted_run(variant.name, rows)
                for owner, begun in enumerate(runs):
                    if interrupted and isinstance(planned := prepared[owner], dict) and begun:
                        interrupted(_unjudged(planned, begun))
                raise
            owner, variant = tasks[task]
            runs[owner][variant.name] = run_from(variant.name, answer)
            done += 1
            if progress:
                progress(done, len(tasks))
        try:
            yield assess(variants, [runs[position].pop(name) for name in variants], update=update)
        except InputError as error:
            yield Outcome(file, file.stem, error=error)


def run_from(name: str, answer: Result | CosimError) -> Run:
    if isinstance(answer, Result):
        return Run(name, answer)
    return Run(name, answer.result if isinstance(answer, SimulationError) else None, answer)


def interrupted_run(name: str, rows: Result | None) -> Run:
    return Run(name, rows, SimulationError(rows.info["message"] if rows else "interrupted"))


def while_preparing(error: CosimError) -> CosimError:
    """A crash before the first run would otherwise not say what was going on."""
    if not isinstance(error, SimulationError) or error.remote_traceback:
        return error
    return SimulationError(f"while the components were made or trimmed, {error}")


def _unjudged(variants: Variants, runs: Mapping[str, Run]) -> Outcome:
    base = next(iter(variants.values()))
    begun = [runs[name] for name in variants if name in runs]
    return Outcome(base.path, base.title, runs=begun)


def _prepare(task: tuple[Path, Mapping[str, Any] | None]) -> Variants:
    return load_scenario(*task).variants()
