"""Gets a command and its workers going, and loads what both need only once where it can."""

from __future__ import annotations

import gc
import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cosim.workers.pool import Workers

AT_ONCE = 8
"""For a command with many runs. More workers start when there are runs for them."""
owns_process = False
"""Whether the command is all that this process does, unlike a call of `main` from Python."""


@contextmanager
def started_workers(module: str, count: int | None, at_once: int) -> Iterator[Workers]:
    """Up to `count` workers, of which `at_once` start now. They and the caller need `module`."""
    if owns_process:
        # Starting NumPy's threads takes longer than most runs, and the workers use none either.
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")
        gc.disable()  # nothing that an import makes is garbage
    from cosim.master.run.monitor import Monitor
    from cosim.workers import forking
    from cosim.workers.pool import Workers

    forking.allowed = owns_process
    with Workers(Monitor, count) as workers:
        if not forking.possible():
            workers.prestart(at_once)
        importlib.import_module(module)
        if owns_process:
            gc.freeze()
            gc.enable()
        workers.prestart(at_once)
        forking.allowed = False
        yield workers
