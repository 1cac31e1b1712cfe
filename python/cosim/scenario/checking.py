"""Finds scenario files, and runs them side by side in worker processes."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.errors import CosimError, InputError, SimulationError, suggest
from cosim.files import read_text
from cosim.master.workers import Workers
from cosim.results.outcomes import Outcome, Run
from cosim.results.result import Result
from cosim.scenario.assessing import assess
from cosim.scenario.loading import load_scenario
from cosim.scenario.scenario import Scenario

Variants = dict[str, Scenario]
_SCENARIO_KEYS = {"simulation", "components", "connections", "checks", "variants"}
_FOREIGN_FOLDERS = ("site-packages", "node_modules")


def find_scenarios(path: Path) -> list[Path]:
    """A file itself, or the scenarios in and below a folder."""
    if not path.exists():
        siblings = [each.name for each in path.parent.glob("*")]
        raise InputError(f"there is no {path}. {suggest(path.name, siblings)}")
    if not path.is_dir():
        return [path]

    def unreadable(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    found = []
    for folder, folders, files in os.walk(path, onerror=unreadable):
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
) -> Iterator[Outcome]:
    """An outcome for each file, in their order. `progress` gets the runs done, and their number."""
    prepared = dict(workers.map(_prepare, [(file, overrides) for file in files]))
    tasks = [
        (position, variant)
        for position, variants in sorted(prepared.items())
        if not isinstance(variants, CosimError)
        for variant in variants.values()
    ]
    answers = workers.map(_simulate, [variant for _, variant in tasks], timeout=timeout)
    runs: list[dict[str, Run]] = [{} for _ in files]
    done = 0
    for position, file in enumerate(files):
        variants = prepared[position]
        if isinstance(variants, CosimError):
            yield Outcome(file, file.stem, error=variants)
            continue
        while len(runs[position]) < len(variants):
            task, answer = next(answers)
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


def _prepare(task: tuple[Path, Mapping[str, Any] | None]) -> Variants:
    return load_scenario(*task).variants()


def _simulate(variant: Scenario) -> Result:
    return variant.run()
