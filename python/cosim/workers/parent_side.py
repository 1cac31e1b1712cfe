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
from typing import ClassVar, Protocol

from cosim.errors import InputError, SimulationError
from cosim.files import plain_folder, scratch_root
from cosim.windows import end_with_this_process
from cosim.workers.channel import receive, send

# Not multiprocessing: that would import the user's script again, or fork a process with threads.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[4:]; "
    "from cosim.workers.child_side import serve; serve(*sys.argv[1:4])"
)
_GRACE_SECONDS = 0.25
_WINDOWS_FAULTS = 0xC0000000

Inbox = queue.SimpleQueue[tuple["Worker", bytes | None]]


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
    """Its messages arrive in `inbox`, and None after the last."""

    def __init__(self, inbox: Inbox, window: type[Window]) -> None:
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
        started: queue.SimpleQueue[subprocess.Popen[bytes] | OSError] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(inbox, started), daemon=True).start()
        outcome = started.get()
        if isinstance(outcome, OSError):
            self._clean_up()
            raise InputError(f"cannot start a worker process: {outcome}")
        self.process = outcome

    def _listen(
        self, inbox: Inbox, started: queue.SimpleQueue[subprocess.Popen[bytes] | OSError]
    ) -> None:
        # Started here because Linux ends the child with the thread that started it.
        # Workers run side by side, so each keeps its linear algebra to one thread.
        environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
        kind = type(self.window)
        arguments = [
            str(self.folder),
            str(self._process_folder),
            f"{kind.__module__}:{kind.__name__}",
        ]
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
        assert process.stdout is not None
        with process.stdout:
            while (message := receive(process.stdout)) is not None:
                inbox.put((self, message))
        inbox.put((self, None))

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


def describe_exit(status: int) -> str:
    if status >= _WINDOWS_FAULTS:
        return f"the process crashed (exception {status:#x})"
    if status >= 0:
        return f"the process ended abruptly with status {status}"
    name = signal.strsignal(-status) or f"signal {-status}"
    return f"the process crashed ({name.lower()})"
