"""`--watch`: does a command's work again whenever a file that it has used is saved.

It looks at the files in turn, which works on any system and on network drives.
"""

from __future__ import annotations

import importlib
import os
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from cosim.cli.console import show
from cosim.display.text import printable
from cosim.errors import CosimError, user_traceback
from cosim.workers import file_use
from cosim.workers.pool import Workers

if TYPE_CHECKING:
    from cosim.reports.live import LiveReport

_POLL_SECONDS, _SETTLE_SECONDS, _CONFIRMING_SECONDS = 0.02, 0.01, 0.25
# A shorter run is finished before the next, since ending it costs a new worker.
_PATIENCE_SECONDS = 1.0


class _SupersededError(Exception):
    """A file was saved that makes the present run pointless."""


class Files:
    """Those that any run so far has read, as they were then. What a run writes is left out."""

    def __init__(self) -> None:
        self._states: dict[str, object] = {}
        self._written: set[str] = set()
        self._suspects: set[str] = set()
        self._next_look = 0.0

    def note(self, use: file_use.Use) -> None:
        if use.written:
            self._written.add(use.path)
            self._states.pop(use.path, None)
        elif use.path not in self._written:
            self._states.setdefault(use.path, use.state)

    def __len__(self) -> int:
        return len(self._states)

    @property
    def include_code(self) -> bool:
        return any(path.endswith(".py") for path in self._states)

    def changes(self) -> dict[str, object]:
        """One that is gone is no change: an editor is saving it, or it was a scratch file."""
        began = time.monotonic()
        now = {path: file_use.state_of(path) for path in list(self._states)}
        self._next_look = time.monotonic() + max(_POLL_SECONDS, 20 * (time.monotonic() - began))
        return {path: new for path, new in now.items() if new not in (None, self._states.get(path))}

    def have_changed(self) -> bool:
        """During a run, which may be about to say that it has written the file itself."""
        if time.monotonic() < self._next_look:
            return False
        before, self._suspects = self._suspects, set(self.changes())
        self._next_look += _CONFIRMING_SECONDS
        return bool(before & self._suspects)

    def wait(self) -> list[str]:
        """The files that have changed, once nothing is being written to them."""
        earlier: dict[str, object] = {}
        while not (changes := self.changes()) or changes != earlier:
            earlier = changes
            time.sleep(_SETTLE_SECONDS if changes else max(self._next_look - time.monotonic(), 0))
        self._states |= changes
        return list(changes)


def watch(
    work: Callable[[LiveReport | None], object], workers: Workers, report: Path | None
) -> NoReturn:
    """It ends only by Ctrl-C."""
    files = Files()
    with ExitStack() as stack:
        live = None
        if report:
            from cosim.reports.live import LiveReport

            live = stack.enter_context(LiveReport(report))
        file_use.report_to(files.note)
        stack.callback(file_use.report_to, None)
        while True:
            with suppress(_SupersededError):
                _attempt(work, workers, files, live)
                _get_ready(workers, afresh=files.include_code)
                show(["Watching for changes. Ctrl-C ends it."])
            saved = files.wait()
            names = ", ".join(sorted(os.path.basename(each) for each in saved)[:5])
            show(["", printable(f"--- {time.strftime('%H:%M:%S')} {names} changed ---"), ""])


def _attempt(
    work: Callable[[LiveReport | None], object],
    workers: Workers,
    files: Files,
    live: LiveReport | None,
) -> None:
    patience = time.monotonic() + _PATIENCE_SECONDS

    def look() -> None:
        if time.monotonic() > patience and files.have_changed():
            raise _SupersededError

    workers.while_waiting = look
    try:
        with warnings.catch_warnings():  # so that each run shows its own again
            work(live)
    except _SupersededError:
        workers.close()
        raise
    except CosimError as error:
        if not files:  # the command line is at fault, and no save can mend that
            raise
        text = f"{user_traceback(error)}error: {error}"
        show([printable(text)], sys.stderr)
        if live:
            with suppress(CosimError):  # the report's folder may be the very trouble
                live.show_error(text)
    finally:
        workers.while_waiting = None


def _get_ready(workers: Workers, *, afresh: bool) -> None:
    """The user's modules may keep what they have read, so they get a new process for each run."""
    count = max(workers.running, 1)
    if afresh:
        workers.close()
    list(workers.map(_load_ahead, [None] * count))


def _load_ahead(_: None) -> None:
    for module in ("cosim.cli.running", "cosim.modelica.embedded.packaging"):
        importlib.import_module(module)
