"""One worker process, as its parent sees it."""

from __future__ import annotations

import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, ClassVar, Protocol

from cosim.errors import InputError, SimulationError
from cosim.files import plain_folder, scratch_root
from cosim.windows import end_with_this_process
from cosim.workers.channel import receive, send
from cosim.workers.forking import Forked

# Not multiprocessing: that would import the user's script again, or fork a process with threads.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[4:]; "
    "from cosim.workers.child_side import serve; serve(*sys.argv[1:4])"
)
_GRACE_SECONDS = 0.25
_WINDOWS_FAULTS = 0xC0000000

Inbox = queue.SimpleQueue[tuple["Worker", bytes | None]]
_Started = queue.SimpleQueue[subprocess.Popen[bytes] | OSError]


class Window(Protocol):
    """Memory that both processes map, through which the parent sees how far a call has come."""

    preloaded: ClassVar[str]
    """A module that the worker imports before its first call, whose time may be limited."""
    files: list[str]
    """What the present call has left in the folder. They go once its answer is read."""

    def __init__(self, folder: Path, *, create: bool) -> None: ...

    def adopt(self) -> None:
        """Called in the worker, once."""

    @property
    def progress(self) -> float | None: ...

    def salvage(self, what: str, status: str) -> SimulationError:
        """The error for a call whose process is gone."""

    def close(self) -> None: ...


class Worker:
    """Its messages arrive in `inbox`, and None after the last.

    With `copies`, it is a fork, joins that list, and is heard only after `listen`.
    """

    process: subprocess.Popen[bytes] | Forked

    def __init__(
        self, inbox: Inbox, window: type[Window], copies: list[Forked] | None = None
    ) -> None:
        self._inbox = inbox
        self.ready = False
        self.job: bytes | None = None
        try:
            self.folder = Path(tempfile.mkdtemp(dir=scratch_root()))
            try:
                self.window = window(self.folder, create=True)
                self._process_folder = plain_folder()
            except (OSError, InputError):
                shutil.rmtree(self.folder, ignore_errors=True)
                raise
        except OSError as error:
            raise InputError(
                f"cannot write to the cache folder: {error.strerror}. "
                "Make room there, or set COSIM_CACHE to a writable folder."
            ) from None
        name = f"{window.__module__}:{window.__name__}"
        arguments = [str(self.folder), str(self._process_folder), name]
        try:
            self.process = self._spawn(arguments) if copies is None else _fork(arguments, copies)
        except OSError as error:
            self._clean_up()
            raise InputError(f"cannot start a worker process: {error}") from None

    def _spawn(self, arguments: list[str]) -> subprocess.Popen[bytes]:
        started: _Started = queue.SimpleQueue()
        threading.Thread(target=self._start, args=(arguments, started), daemon=True).start()
        if isinstance(outcome := started.get(), OSError):
            raise outcome
        return outcome

    def _start(self, arguments: list[str], started: _Started) -> None:
        # Started here because Linux ends the child with the thread that started it.
        # Workers run side by side, so each keeps its linear algebra to one thread.
        environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
        try:
            process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *arguments, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            started.put(error)
            return
        with suppress(OSError):
            end_with_this_process(process.pid)
        started.put(process)
        self._pass_on(process.stdout)

    def listen(self) -> None:
        threading.Thread(target=self._pass_on, args=(self.process.stdout,), daemon=True).start()

    def _pass_on(self, replies: IO[bytes] | None) -> None:
        assert replies is not None
        with replies:
            while (message := receive(replies)) is not None:
                self._inbox.put((self, message))
        self._inbox.put((self, None))

    def send(self, data: bytes) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # its death is reported through the inbox
            send(self.process.stdin, data)

    def stop(self, *, interrupt: bool) -> None:
        """End the process. It gets a moment to finish by itself, so that blocks are released."""
        assert self.process.stdin is not None
        with suppress(OSError):
            self.process.stdin.close()
        if not self.ready:
            self.process.kill()
        elif interrupt and os.name == "posix":
            self.process.send_signal(signal.SIGINT)

    def wait(self, seconds: float = _GRACE_SECONDS) -> int:
        try:
            return self.process.wait(max(seconds, 0))
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def discard(self) -> None:
        self.wait(0)
        self._clean_up()

    def _clean_up(self) -> None:
        self.window.close()
        shutil.rmtree(self._process_folder, ignore_errors=True)
        shutil.rmtree(self.folder, ignore_errors=True)


def _fork(arguments: list[str], copies: list[Forked]) -> Forked:
    from cosim.workers.child_side import serve

    copies.append(Forked(lambda: serve(*arguments), copies))
    return copies[-1]


def describe_exit(status: int) -> str:
    if status >= _WINDOWS_FAULTS:
        return f"the process crashed (exception {status:#x})"
    if status >= 0:
        return f"the process ended abruptly with status {status}"
    name = signal.strsignal(-status) or f"signal {-status}"
    return f"the process crashed ({name.lower()})"
