"""Hands calls to worker processes, and replaces those that crash or hang."""

from __future__ import annotations

import logging
import os
import pickle
import queue
import signal
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from cosim.errors import CosimError, InputError, SimulationError
from cosim.workers import file_use, forking
from cosim.workers.channel import pack
from cosim.workers.parent_side import Inbox, Window, Worker, describe_exit

Item = TypeVar("Item")
Value = TypeVar("Value")

_POLL_SECONDS = 0.05
# Quick tasks are sent ahead, so that a worker never waits for its parent. Together they must
# fit into any pipe, or the parent could block on a worker that hangs.
_QUICK_SECONDS, _AHEAD, _SMALL_BYTES = 0.02, 4, 900
_KILLED_FROM_OUTSIDE = (-9, -signal.SIGTERM)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@dataclass
class _Task:
    index: int
    request: bytes
    retries: int


@dataclass
class _Load:
    """What a worker has been given, and since when it works on the first."""

    tasks: deque[_Task]
    since: float = 0.0
    quick: bool = False


class Workers:
    """Up to `count` processes, started when needed and kept until `close`."""

    def __init__(self, window: type[Window], count: int | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"the number of workers must be at least 1: {count}")
        self._window, self.count = window, count or usable_cores()
        self._inbox = Inbox()
        self._loads: dict[Worker, _Load] = {}
        self.while_waiting: Callable[[], object] | None = None
        """Called often during `map`. It may raise, which ends the calls that are under way."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for worker in self._stop(list(self._loads)):
            worker.discard()

    @property
    def running(self) -> int:
        return len(self._loads)

    def dismiss(self) -> None:
        """Let the idle processes end while the caller goes on. `close` is still needed."""
        for worker, load in self._loads.items():
            if not load.tasks:
                worker.stop(interrupt=False)

    def prestart(self, count: int) -> None:
        """Start so many processes now, so that they load while the caller does something else."""
        copies: list[forking.Forked] | None = [] if forking.possible() else None
        started = []
        try:
            while len(self._loads) < min(count, self.count):
                started.append(Worker(self._inbox, self._window, copies))
                self._loads[started[-1]] = _Load(deque())
        finally:
            for worker in started if copies else ():
                worker.listen()

    def map(
        self,
        function: Callable[[Item], Value],
        items: Iterable[Item],
        *,
        timeout: float | None = None,
        retries: int = 1,
        progress: Callable[[float], object] | None = None,
        meanwhile: Callable[[], object] | None = None,
    ) -> Iterator[tuple[int, Value | CosimError]]:
        """Yield `(position of the item, value or error)` in the order that the calls finish.

        A call that crashes, or takes longer than `timeout`, gives the error that its window
        salvages. A call whose process is killed from outside is made again, up to `retries`
        times. After Ctrl-C, the exception's `results` has what is salvaged, by position.
        `meanwhile` is called once, as soon as the workers are busy.
        """
        level = logging.getLogger("cosim.fmu").getEffectiveLevel()
        job = b"J" + pack((function, os.getcwd(), level, file_use.is_reported()))
        fresh = (_Task(index, b"T" + pack(item), retries) for index, item in enumerate(items))
        waiting: deque[_Task] = deque()
        for worker in [each for each in self._loads if each.process.poll() is not None]:
            self._stop([worker])[0].discard()
        try:
            while self._hand_out(job, waiting, fresh):
                if meanwhile:
                    meanwhile()
                    meanwhile = None
                with suppress(queue.Empty):
                    yield from self._handle(*self._inbox.get(timeout=_POLL_SECONDS), waiting)
                if timeout is not None and self._inbox.empty():
                    yield from self._expire(timeout, waiting)
                if self.while_waiting and self._inbox.empty():
                    self.while_waiting()
                if progress:
                    for worker in self._loads:
                        if (now := worker.window.progress) is not None:
                            progress(now)
        except BaseException as error:
            busy = {each: load.tasks[0].index for each, load in self._loads.items() if load.tasks}
            results = {}
            for worker in self._stop(list(busy)):
                results[busy[worker]] = worker.window.salvage("interrupted", "interrupted").result
                worker.discard()
            if isinstance(error, KeyboardInterrupt):
                error.results = results  # type: ignore[attr-defined]
            raise

    def _hand_out(self, job: bytes, waiting: deque[_Task], fresh: Iterator[_Task]) -> bool:
        """Give out what can be given, and say whether any work is left."""
        while task := waiting.popleft() if waiting else next(fresh, None):
            worker = self._taker(task)
            if worker is None:
                waiting.appendleft(task)
                break
            load = self._loads[worker]
            if not load.tasks:
                load.since = time.monotonic()
            load.tasks.append(task)
            if worker.job is not job:
                worker.job, worker.ready = job, False
                worker.send(job)
            worker.send(task.request)
        return any(load.tasks for load in self._loads.values())

    def _taker(self, task: _Task) -> Worker | None:
        worker = min(self._loads, key=lambda each: len(self._loads[each].tasks), default=None)
        if worker and not self._loads[worker].tasks:
            return worker
        if worker is None or len(self._loads) < self.count:
            self._loads[worker := Worker(self._inbox, self._window)] = _Load(deque())
            return worker
        if len(task.request) > _SMALL_BYTES:
            return None
        quick = (w for w, load in self._loads.items() if load.quick and len(load.tasks) < _AHEAD)
        return next(quick, None)

    def _handle(
        self, worker: Worker, data: bytes | None, waiting: deque[_Task]
    ) -> Iterator[tuple[int, Any]]:
        load = self._loads.get(worker)
        if load is None:
            return
        if data is None:
            status = worker.wait()
            if load.tasks and load.tasks[0].retries and status in _KILLED_FROM_OUTSIDE:
                load.tasks[0].retries -= 1
                waiting.append(load.tasks.popleft())
                waiting.extend(load.tasks)
                load.tasks.clear()
            yield from self._bury(worker, describe_exit(status), waiting)
            return
        kind, *content = pickle.loads(data)
        if kind == "ready":
            worker.ready, load.since = True, time.monotonic()
        elif kind in ("done", "failed"):
            began, load.since = load.since, time.monotonic()
            load.quick = load.since - began < _QUICK_SECONDS
            answer, files, retiring = content
            for name in files:
                with suppress(OSError):
                    (worker.folder / name).unlink()
            task = load.tasks.popleft()
            if retiring:
                waiting.extend(load.tasks)
                load.tasks.clear()
                self._stop([worker])[0].discard()
            yield task.index, answer if kind == "done" else _error(*answer)
        else:
            _relay(kind, *content)

    def _expire(self, timeout: float, waiting: deque[_Task]) -> Iterator[tuple[int, Any]]:
        for worker, load in list(self._loads.items()):
            if load.tasks and worker.ready and time.monotonic() - load.since > timeout:
                yield from self._bury(worker, f"timed out: no end after {timeout:g} s", waiting)
                return  # the caller may have taken a while; look at the inbox first

    def _bury(self, worker: Worker, what: str, waiting: deque[_Task]) -> Iterator[tuple[int, Any]]:
        tasks = self._loads[worker].tasks
        self._stop([worker])
        error = worker.window.salvage(what, "failed")
        worker.discard()
        if tasks:
            culprit = tasks.popleft()
            waiting.extend(tasks)
            yield culprit.index, error

    def _stop(self, workers: list[Worker]) -> list[Worker]:
        """End the processes. Their windows can still be read."""
        for worker in workers:
            worker.stop(interrupt=bool(self._loads.pop(worker).tasks))
        deadline = time.monotonic() + 5 * _POLL_SECONDS
        for worker in workers:
            worker.wait(deadline - time.monotonic())
        return workers


def _error(error: SimulationError, cause: BaseException | None) -> SimulationError:
    error.__cause__ = cause
    if error.remote_traceback:
        error.add_note(error.remote_traceback)
    return error


def _relay(kind: str, *content: Any) -> None:
    if kind == "print":
        sys.stdout.write(content[0])
    elif kind == "file":
        file_use.report(*content)
    elif kind == "log":
        logging.getLogger(content[0]).log(content[1], "%s", content[2])
    else:
        warnings.warn(content[0], content[1], stacklevel=2)
