"""Workers as copies of the command's process, which have nothing left to import.

It is only a short cut. Any process that may have run the user's code or loaded an FMU, and any
system but Linux, starts its workers as new programs.
"""

from __future__ import annotations

import ctypes
import logging
import os
import select
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, NoReturn

allowed = False
"""Set by a program that knows that its process is still untouched."""


def possible() -> bool:
    """A copy has no threads but one, and would wait for ever for the locks of the others."""
    if not (allowed and sys.platform == "linux"):
        return False
    try:
        os.close(os.pidfd_open(os.getpid()))
        return len(os.listdir("/proc/self/task")) == 1
    except (AttributeError, OSError):
        return False


class Forked:
    """The part of `subprocess.Popen` that a worker needs, for a copy that calls `serve`."""

    stdin: IO[bytes]
    stdout: IO[bytes]

    def __init__(self, serve: Callable[[], None], siblings: Iterable[Forked]) -> None:
        sys.stdout.flush()
        sys.stderr.flush()
        (their_input, requests), (replies, their_output) = os.pipe(), os.pipe()
        self.returncode: int | None = None
        self.pid = os.fork()
        if not self.pid:
            os.dup2(their_input, 0)
            os.dup2(their_output, 1)
            for descriptor in (their_input, their_output, requests, replies):
                os.close(descriptor)
            for sibling in siblings:  # or it would not see its parent close the pipe
                sibling.stdin.close()
                sibling.stdout.close()
            _live(serve)
        os.close(their_input)
        os.close(their_output)
        self.stdin, self.stdout = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self, timeout: float | None = None) -> int:
        if timeout is not None and self.poll() is None:
            ended = os.pidfd_open(self.pid)
            try:
                if not select.select([ended], [], [], timeout)[0]:
                    raise subprocess.TimeoutExpired("worker", timeout)
            finally:
                os.close(ended)
        return self._reap(0) or 0

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def _reap(self, options: int) -> int | None:
        if self.returncode is None:
            try:
                pid, status = os.waitpid(self.pid, options)
            except ChildProcessError:  # whoever started the command had SIGCHLD ignored
                pid, status = self.pid, 0
            if pid:
                self.returncode = os.waitstatus_to_exitcode(status)
        return self.returncode


def _live(serve: Callable[[], None]) -> NoReturn:
    """Ends as a program does, with its files flushed, but never returns to the parent's code."""
    global allowed
    allowed, status = False, 1
    try:
        os.setsid()
        logging.getLogger().handlers.clear()
        serve()
        status = 0
    except BaseException:
        traceback.print_exc()
    with suppress(BaseException):
        ctypes.pythonapi.Py_Exit(status)
    os._exit(status)
