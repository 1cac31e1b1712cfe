"""What Python's own library does not offer on Windows. Elsewhere each does the plain thing."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

Value = TypeVar("Value")

if sys.platform == "win32":
    import _winapi
    import functools
    import msvcrt
    from ctypes.wintypes import HANDLE

    _kernel = ctypes.WinDLL("kernel32")
    _SHARE_ALL, _OPEN_ALWAYS, _FOLDERS_TOO = 7, 4, 0x02000000
    _TICKS_BEFORE_1970 = 116_444_736_000_000_000
    _WAITS = (0.001, 0.01, 0.03, 0.1, 0.2, 0.4, 0.8)

    def patiently(action: Callable[[], Value]) -> Value:
        """A file that is being replaced, read by another or scanned is out of reach for a while."""
        for seconds in _WAITS:
            try:
                return action()
            except PermissionError:
                time.sleep(seconds)
        return action()

    def change_time(path: str | Path, status: os.stat_result) -> int:
        """When the file last changed, in ns. Unlike st_mtime, a copy cannot set it back."""
        handle = _winapi.CreateFile(
            str(path), 0, _SHARE_ALL, 0, _winapi.OPEN_EXISTING, _FOLDERS_TOO, 0
        )
        basic_info = (ctypes.c_int64 * 5)()  # created, read, written, changed, attributes
        _kernel.GetFileInformationByHandleEx(
            HANDLE(handle), 0, basic_info, ctypes.sizeof(basic_info)
        )
        _winapi.CloseHandle(handle)
        return 100 * (basic_info[3] - _TICKS_BEFORE_1970) if basic_info[3] else status.st_mtime_ns

    def short_path(path: Path) -> Path:
        """Its 8.3 form, which has no spaces, where the disk keeps such names."""
        text = ctypes.create_unicode_buffer(32768)
        return Path(text.value) if _kernel.GetShortPathNameW(str(path), text, len(text)) else path

    def open_removable(path: Path) -> int:
        """Open or create a file, which `open_and_remove` may take while it is open."""
        access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
        handle = _winapi.CreateFile(str(path), access, _SHARE_ALL, 0, _OPEN_ALWAYS, 0, 0)
        return msvcrt.open_osfhandle(handle, os.O_NOINHERIT)

    def open_and_remove(path: Path) -> int:
        """Open a file that is to go when it is closed and unmapped. Its folder may go before."""
        outside = path.parent.parent / path.name
        if path.exists():
            patiently(lambda: path.rename(outside))
        return os.open(outside, os.O_RDWR | os.O_BINARY | os.O_TEMPORARY)

    def _new_job() -> HANDLE:
        """Its processes, and those that they start, end when it is closed."""
        _kernel.CreateJobObjectW.restype = HANDLE
        job = HANDLE(_kernel.CreateJobObjectW(None, None))
        limits = (ctypes.c_uint32 * 36)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION
        limits[4] = 0x2000  # JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        _kernel.SetInformationJobObject(job, 9, limits, ctypes.sizeof(limits))
        return job

    _own_job = functools.cache(_new_job)

    def _assign(job: HANDLE, child: int) -> None:
        handle = _winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, child)
        _kernel.AssignProcessToJobObject(job, HANDLE(handle))
        _winapi.CloseHandle(handle)

    def end_with_this_process(child: int) -> None:
        _assign(_own_job(), child)

    @contextmanager
    def ending_with_offspring(child: int) -> Iterator[None]:
        """Afterwards the new process is ended, with all that it has started."""
        job = _new_job()
        try:
            with suppress(OSError):
                _assign(job, child)
            yield
        finally:
            _kernel.TerminateJobObject(job, 1)
            _kernel.CloseHandle(job)

else:

    def patiently(action: Callable[[], Value]) -> Value:
        return action()

    def change_time(path: str | Path, status: os.stat_result) -> int:
        return status.st_ctime_ns

    def short_path(path: Path) -> Path:
        return path

    def open_removable(path: Path) -> int:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o600)

    def open_and_remove(path: Path) -> int:
        return os.open(path, os.O_RDWR)  # its name goes with its folder, or before

    def end_with_this_process(child: int) -> None:
        """On Linux the child sees to that itself."""

    @contextmanager
    def ending_with_offspring(child: int) -> Iterator[None]:
        try:
            yield
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child, signal.SIGKILL)  # it must have been given a session of its own
