"""Runs a system to its end, in this process or in a worker."""

from __future__ import annotations

import atexit
import os
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cosim.errors import CosimError
from cosim.master.parts.layout import Layout
from cosim.master.parts.settings import Settings
from cosim.master.run import monitor
from cosim.master.run.run import Run
from cosim.results.result import Result
from cosim.units import Amount, seconds

if TYPE_CHECKING:
    from cosim.workers.pool import Workers

Progress = Callable[[float], object] | None

# One idle worker is kept, with the surroundings that it was started in.
_spare: list[tuple[tuple[int, object, object], Workers]] = []
_by_value_lock = threading.Lock()


def run_layout(
    layout: Layout,
    settings: Settings,
    isolate: bool = False,
    timeout: Amount | None = None,
    progress: Progress = None,
) -> Result:
    if timeout is not None:
        return _run_isolated(layout, settings, seconds(timeout, "timeout", positive=True), progress)
    if isolate:
        return _run_isolated(layout, settings, None, progress)
    # Taken, so that a run inside a block of this one does not use it too.
    shared, monitor.current = monitor.current, None
    try:
        run = Run(layout, settings, shared)
        run.require_inputs()
        with run.launch():
            return run.run(progress)
    finally:
        monitor.current = shared
        # After an interruption, the parent still wants to see how far the run came.
        if shared and not isinstance(sys.exception(), KeyboardInterrupt):
            shared.end()


@contextmanager
def _borrowed_worker() -> Iterator[Workers]:
    from cosim.workers.pool import Workers

    surroundings = (os.getpid(), dict(os.environ), list(sys.path))
    try:
        started_in, workers = _spare.pop()
    except IndexError:
        started_in, workers = surroundings, Workers(monitor.Monitor, 1)
    if started_in != surroundings:
        if started_in[0] == os.getpid():
            workers.close()
        workers = Workers(monitor.Monitor, 1)
    try:
        yield workers
    finally:
        if _spare:
            workers.close()
        else:
            _spare.append((surroundings, workers))


@atexit.register
def _close_spare() -> None:
    while _spare:
        started_in, workers = _spare.pop()
        if started_in[0] == os.getpid():
            workers.close()


def _run_isolated(
    layout: Layout, settings: Settings, timeout: float | None, progress: Progress
) -> Result:
    from cosim.workers.channel import pack

    with _by_value_lock, _own_classes_by_value(layout):
        packed = pack((layout, settings))
    with _borrowed_worker() as workers:
        calls = workers.map(_run_packed, [packed], timeout=timeout, retries=0, progress=progress)
        try:
            ((_, outcome),) = calls
        except KeyboardInterrupt as interrupt:
            interrupt.result = getattr(interrupt, "results", {}).get(0)  # type: ignore[attr-defined]
            raise
    if isinstance(outcome, CosimError):
        raise outcome
    return outcome


def _run_packed(packed: bytes) -> Result:
    from cosim.workers.channel import unpack

    return run_layout(*unpack(packed))


@contextmanager
def _own_classes_by_value(layout: Layout) -> Iterator[None]:
    """The user's classes go as they are now: the worker may have an older import, or none."""
    import cloudpickle

    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    names = {kind.__module__ for part in layout.components.values() for kind in type(part).__mro__}
    modules = [
        module
        for name in names - cloudpickle.list_registry_pickle_by_value()
        if name.partition(".")[0] != "cosim" and (module := sys.modules.get(name))
        if not (getattr(module, "__file__", None) or installed[0]).startswith(installed)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
