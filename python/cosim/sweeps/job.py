"""What a worker process does for a sweep."""

from __future__ import annotations

import functools
import math
import random
import time
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import CosimError, FatalError, SimulationError, user_traceback
from cosim.fmi.archive import open_archive
from cosim.fmi.separation.needs import is_only_generated_code
from cosim.master.run import own_solver
from cosim.native.kernel import load_kernel
from cosim.results.result import Result
from cosim.scenario.data import Data
from cosim.scenario.diagnosis.file_problems import label_of
from cosim.scenario.overrides import overridden
from cosim.scenario.scenario import Scenario, run_in_stages
from cosim.scenario.schema.sweep import VARIANT
from cosim.scenario.user_classes import block_class
from cosim.sweeps.materials import Stamp, require_unchanged, substituted
from cosim.sweeps.measuring import row_of
from cosim.sweeps.plan import Plan
from cosim.sweeps.rows import Batch, Row, encode
from cosim.units import seconds

MAX_TRACED_RUNS = 2000
MAX_UNFINISHED_KEPT = 20
# The runs in which an FMU's own solver is tested, which costs several times a short run.
_LEAST_TESTED = 32
_GROUP = 20
_REUSED_BYTES = 16 << 20
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


@dataclass
class Job:
    """Called with the numbers of some runs. The row of a run depends on nothing but its number."""

    plan: Plan
    variants: dict[str, Scenario]
    """The first is for runs that name no variant."""
    folder: Path
    places: dict[str, Data]
    stamps: dict[Path, Stamp]
    timeout: float | None
    _unfinished_kept: int = 0

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for scenario in self.variants.values():
            scenario.folder = self.folder
        # Once it has freed a block this large, glibc keeps that much for reuse. Otherwise it hands
        # back the rows of each group of runs, and the next pays a fault for each page.
        np.empty(_REUSED_BYTES, np.uint8)
        if self.timeout is not None:
            self._load()

    def _load(self) -> None:
        """What is loaded once must not count towards the time of a worker's first run."""
        load_kernel()
        seconds("1 h", "the table of units")
        with suppress(CosimError):  # the runs will report it
            for keys in self.places.values():
                if "fmu" in keys:
                    open_archive(self.folder / keys["fmu"])
            for scenario in self.variants.values():
                for table in substituted(scenario.data, self._place)["components"].values():
                    if "type" in table:
                        block_class(table["type"], self.folder)

    def __call__(self, runs: Sequence[int]) -> Batch:
        began = time.perf_counter()
        unfinished: dict[int, Result] = {}
        size = 1 if self._has_own_code else _GROUP
        groups = (runs[first : first + size] for first in range(0, len(runs), size))
        rows = [row for group in groups for row in self._rows(group, unfinished)]
        require_unchanged(self.stamps)
        return Batch(encode(rows), (time.perf_counter() - began) / len(runs), unfinished)

    @functools.cached_property
    def _has_own_code(self) -> bool:
        return any("type" in keys for keys in self.places.values())

    @functools.cached_property
    def _extremes(self) -> set[int]:
        """A run for the least and the greatest of each value, where a solver may fail first."""
        draws = [factor.draws for factor in self.plan.factors]
        return {int(run) for each in draws for run in (each.argmin(), each.argmax())}

    @functools.cached_property
    def _keeps_no_state(self) -> bool:
        """Whether all code is ours, so that runs which are alive together cannot meet."""
        files = (self.folder / keys["fmu"] for keys in self.places.values() if "fmu" in keys)
        with suppress(CosimError):  # the runs will report it
            return not self._has_own_code and all(
                each.description.from_cosim
                and is_only_generated_code(each.folder, each.description)
                for each in map(open_archive, files)
            )
        return False

    def _rows(self, runs: Sequence[int], unfinished: dict[int, Result]) -> list[Row]:
        """The runs take each stage in turn. Its code then stays in the processor's caches, which
        halves the time that they spend in Python.
        """
        # A batch that crashes is done again run by run, and only then are its rows wanted.
        together = len(runs) > 1 and self._keeps_no_state
        under_way = {run: self._stages(run, unfinished, together=together) for run in runs}
        rows: dict[int, Row] = {}
        try:
            while len(rows) < len(runs):
                for run in [each for each in runs if each not in rows]:
                    try:
                        next(under_way[run])
                    except StopIteration as end:
                        rows[run] = end.value
        finally:
            for each in under_way.values():
                each.close()
        return [rows[run] for run in runs]

    def _stages(
        self, run: int, unfinished: dict[int, Result], *, together: bool
    ) -> Generator[None, None, Row]:
        point = self.plan.point(run)
        name = point.pop(VARIANT, None) or next(iter(self.variants))
        variant = self.variants[name]
        if self._has_own_code:  # it may draw from the global generators
            random.seed(f"{self.plan.seed} {run}")
            np.random.seed(random.getrandbits(32))
        # An even scatter, which does not fall in with the rhythm of a grid.
        rank = run * _GOLDEN_RATIO % 1 * self.plan.count
        try:
            data = substituted(overridden(variant.data, point), self._place)
            scenario = variant.with_data(data, name)
            yield
            if together:
                result = yield from run_in_stages(scenario)
            else:
                sampled = rank < max(_LEAST_TESTED, self.plan.count / 16)
                with own_solver.testing(sampled or run in self._extremes):
                    result = scenario.run()
            yield
            return row_of(run, scenario, result, traced=rank < MAX_TRACED_RUNS)
        except FatalError:
            raise  # as after any crash, the other runs of the batch get a new process
        except SimulationError as error:
            if error.result is not None and self._unfinished_kept < MAX_UNFINISHED_KEPT:
                self._unfinished_kept += 1
                unfinished[run] = error.result
            return failed_row(run, error, self.folder)
        except CosimError as error:
            return Row(run, "invalid", str(error).replace(f"{label_of(variant.path, name)}: ", ""))

    def _place(self, keys: Data) -> Data:
        return self.places.get(repr(keys), keys)


def failed_row(run: int, error: SimulationError, folder: Path) -> Row:
    """Paths are from the scenario's folder, so that the row is the same wherever it ran."""
    frames = user_traceback(error).replace(str(folder / "_")[:-1], "")
    return Row(run, "failed", f"{error}\n{frames}".strip())
