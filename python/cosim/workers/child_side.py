"""The program of a worker process: it calls functions for its parent."""

from __future__ import annotations

import ctypes
import gc
import importlib
import io
import logging
import os
import pickle
import pkgutil
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cosim.errors import CosimError, FatalError, SimulationError, user_traceback
from cosim.files import use_process_folder
from cosim.workers import file_use, retirement
from cosim.workers.channel import encode, receive, send, unpack

_PR_SET_PDEATHSIG = 1
Tell = Callable[[bytes], None]


class _Printed(io.TextIOBase):
    def __init__(self, tell: Tell) -> None:
        self._tell = tell

    def write(self, text: str) -> int:
        self._tell(encode(("print", text)))
        return len(text)


class _Logged(logging.Handler):
    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self._tell = tell

    def emit(self, record: logging.LogRecord) -> None:
        self._tell(encode(("log", record.name, record.levelno, record.getMessage())))


def serve(folder: str, process_folder: str, window: str) -> None:
    if sys.platform == "linux":  # a hung FMU must not outlive a parent that is killed
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # The pipes move out of the way of FMUs that print or read.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lock = threading.RLock()

    def tell(data: bytes) -> None:
        with lock:
            send(replies, data)

    def show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        tell(encode(("warning", str(message), category)))

    sys.stdout = _Printed(tell)
    warnings.showwarning = show_warning
    logging.getLogger().addHandler(_Logged(tell))
    use_process_folder(Path(process_folder))
    shared = pkgutil.resolve_name(window)(Path(folder), create=False)
    gc.disable()  # nothing that an import makes is garbage, now or later
    importlib.import_module(shared.preloaded)
    gc.freeze()
    gc.enable()
    shared.adopt()
    with suppress(KeyboardInterrupt, OSError):  # a closed pipe is EINVAL on Windows
        while (request := receive(requests)) is not None:
            if request[:1] == b"J":
                function = _adopt(request[1:], tell)
                tell(encode(("ready",)))
                continue
            shared.files = []
            try:
                reply = _encode_answer("done", function(unpack(request[1:])), shared.files)
            except (Exception, SystemExit) as error:
                reply = _encode_failure(error, shared.files)
            tell(reply)
            if retirement.requested:
                return


def _adopt(job: bytes, tell: Tell) -> Callable[[Any], Any]:
    try:
        function, folder, level, watched = unpack(job)
        os.chdir(folder)
    except (CosimError, OSError) as error:
        fault = error

        def fail(_: Any) -> None:
            raise fault

        return fail
    logging.getLogger("cosim.fmu").setLevel(level)
    if watched:
        file_use.report_to(lambda use: tell(encode(("file", use))))
        with warnings.catch_warnings():  # Python now forgets which ones it has shown
            pass
    return function  # type: ignore[no-any-return]


def _encode_answer(kind: str, content: Any, files: list[str]) -> bytes:
    return encode((kind, content, files, retirement.requested))


def _encode_failure(error: BaseException, files: list[str]) -> bytes:
    if isinstance(error, FatalError):
        retirement.request()
    if isinstance(error, CosimError):
        failure = error
        failure.remote_traceback = user_traceback(error)
    else:
        failure = SimulationError(f"{type(error).__name__}: {error}")
        failure.remote_traceback = "".join(traceback.format_exception(error))
    cause = error.__cause__
    try:
        pickle.loads(encode(cause))
    except Exception:  # not every exception can be pickled and rebuilt
        cause = None
    return _encode_answer("failed", (failure, cause), files)
