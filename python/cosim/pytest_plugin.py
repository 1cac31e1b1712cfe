"""Collects scenario files as tests. It does nothing until `cosim_scenarios` is set."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from cosim.workers.pool import Workers

_WORKERS: pytest.StashKey[Workers] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("cosim_scenarios", "scenario files, or folders of them, to check", type="paths")
    parser.addini("cosim_timeout", "the longest that one run of a scenario may take, in seconds")


def pytest_configure(config: pytest.Config) -> None:
    for path in config.getini("cosim_scenarios"):
        from cosim.checks.running import find_scenarios
        from cosim.errors import InputError

        try:
            find_scenarios(path)
        except InputError as error:
            raise pytest.UsageError(f"cosim_scenarios: {error}") from None


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    roots = parent.config.getini("cosim_scenarios")
    if not any(file_path.resolve().is_relative_to(root.resolve()) for root in roots):
        return None
    from cosim.checks.running import is_scenario

    return ScenarioFile.from_parent(parent, path=file_path) if is_scenario(file_path) else None


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield ScenarioTest.from_parent(self, name="checks")


class ScenarioTest(pytest.Item):
    """All the variants of one file, since checks may compare them."""

    def runtest(self) -> None:
        from cosim.checks.running import check_files
        from cosim.reports import console
        from cosim.units import seconds

        limit = self.config.getini("cosim_timeout")
        timeout = seconds(limit, "cosim_timeout", positive=True) if limit else None
        (outcome,) = check_files([self.path], self._workers(), timeout=timeout)
        self.add_report_section("call", "checks", "\n".join(console.verdict_lines(outcome)))
        if problems := [*console.error_lines(outcome), *console.failure_lines(outcome)]:
            pytest.fail("\n".join(problems), pytrace=False)
        if not outcome.judged:
            pytest.fail(f"{self.path} has no checks, so it cannot pass", pytrace=False)

    def _workers(self) -> Workers:
        from cosim.master.run.monitor import Monitor
        from cosim.workers.pool import Workers

        config = self.config
        if _WORKERS not in config.stash:
            # Under xdist, the other cores already have work.
            config.stash[_WORKERS] = Workers(Monitor, 1 if hasattr(config, "workerinput") else None)
            config.add_cleanup(config.stash[_WORKERS].close)
        return config.stash[_WORKERS]

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.path.name
