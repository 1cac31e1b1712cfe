"""Hands a sweep's runs to worker processes, some at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from cosim.errors import CosimError, SimulationError
from cosim.sweeps.job import Job, failed_row
from cosim.sweeps.rows import Batch, encode
from cosim.workers.pool import Workers

_MOST_RUNS = 200


class Portions:
    """Cuts the runs into batches that take about `seconds`, going by the latest one."""

    def __init__(self, runs: Sequence[int], seconds: float, workers: int) -> None:
        self._runs, self._seconds, self.workers = runs, seconds, workers
        self._size = 1

    def __iter__(self) -> Iterator[Sequence[int]]:
        given = 0
        while left := len(self._runs) - given:
            # They shrink towards the end, so that the workers finish together.
            size = max(1, min(self._size, left // (2 * self.workers)))
            yield self._runs[given : given + size]
            given += size

    def learn(self, batch: Batch) -> None:
        if batch.seconds_per_run:
            fitting = int(self._seconds / batch.seconds_per_run)
            self._size = max(1, min(fitting, 4 * self._size, _MOST_RUNS))


def run_batches(
    workers: Workers,
    job: Job,
    batches: Iterable[Sequence[int]],
) -> Iterator[Batch]:
    """Every run comes back once. One that takes its process down comes back as a failed row."""
    given: list[Sequence[int]] = []

    def items() -> Iterator[Sequence[int]]:
        for batch in batches:
            # The time limit is for each run.
            for item in [batch] if job.timeout is None else ([run] for run in batch):
                given.append(item)
                yield item

    suspects: list[int] = []
    for position, outcome in workers.map(job, items(), timeout=job.timeout):
        if not isinstance(outcome, CosimError):
            yield outcome
        elif not isinstance(outcome, SimulationError):
            raise outcome
        elif len(given[position]) > 1:
            suspects += given[position]
        else:
            (run,) = given[position]
            unfinished = {} if outcome.result is None else {run: outcome.result}
            yield Batch(encode([failed_row(run, outcome, job.folder)]), None, unfinished)
    if suspects:
        yield from run_batches(workers, job, ([run] for run in suspects))
