"""Which of the user's files a process reads and writes, whichever code opens them."""

from __future__ import annotations

import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cosim.files import cache_root

_SOURCE_SUFFIXES = (".mo", ".toml", ".py")
_WRITING = os.O_WRONLY | os.O_RDWR


class Use(NamedTuple):
    path: str
    state: object
    """As it was just before."""
    written: bool


_listener: Callable[[Use], object] | None = None
_reported: set[tuple[str, bool]] = set()
_foreign: tuple[str, ...] = ()


def state_of(path: str) -> object:
    """It changes when a file is saved, or a folder's sources come and go. None if it is gone."""
    try:
        if os.path.isdir(path):
            return sorted(name for name in os.listdir(path) if _is_source(path, name))
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _is_source(folder: str, name: str) -> bool:
    if name.startswith((".", "#")):  # what editors keep beside a file
        return False
    path = os.path.join(folder, name)
    return name.endswith(_SOURCE_SUFFIXES) or (os.path.isdir(path) and _holds_sources(path))


def _holds_sources(folder: str) -> bool:
    """Unlike a folder of results, which a run makes itself."""
    with suppress(OSError):
        return any(name.endswith(_SOURCE_SUFFIXES) for name in os.listdir(folder))
    return False


def report_to(listener: Callable[[Use], object] | None) -> None:
    """From now on it hears once of each file that is read, and once of each that is written."""
    global _listener, _foreign
    if listener and not _foreign:  # a hook cannot be taken away again
        installed = (
            sysconfig.get_path("stdlib"),
            *site.getsitepackages(),
            site.getusersitepackages(),
        )
        places = (*installed, Path(__file__).parents[1], cache_root(), "/proc", "/sys", "/dev")
        _foreign = tuple(os.path.join(os.path.abspath(str(each)), "") for each in places)
        sys.addaudithook(_hear)
    _reported.clear()
    _listener = listener


def is_reported() -> bool:
    return _listener is not None


def report(use: Use) -> None:
    if _listener:
        _listener(use)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open":
        _note(arguments[0], written=bool(arguments[2] & _WRITING))
    elif event == "os.rename":
        _note(arguments[1], written=True)
    elif event == "cosim.depends_on":
        for path in arguments[0]:
            _note(path, written=False, surely=True)


def _note(name: Any, *, written: bool, surely: bool = False) -> None:
    if _listener is None or isinstance(name, int):
        return
    with suppress(OSError, TypeError, ValueError):  # whoever opens it will be told
        path = os.path.abspath(os.fsdecode(name))
        if path.endswith(".pyc") and not written:
            path = importlib.util.source_from_cache(path)
        if (path, written) not in _reported and (surely or _is_users_file(path)):
            _reported.add((path, written))
            report(Use(path, state_of(path), written))


def _is_users_file(path: str) -> bool:
    return not (path.startswith(_foreign) or os.path.isdir(path))
