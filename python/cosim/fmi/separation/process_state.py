"""What an FMU can change outside its own variables: the state that the C library keeps."""

from __future__ import annotations

import ctypes
import locale
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress

from cosim.fmi.separation.unloading import is_loaded

Undo = Callable[[], object]


def _runtimes() -> list[ctypes.CDLL]:
    if sys.platform == "win32":
        return [ctypes.CDLL(name) for name in ("msvcrt", "ucrtbase") if is_loaded(name)]
    return [ctypes.CDLL(None)]


def _generators() -> Undo:
    """They cannot be read, so they are seeded as in a new process."""
    for runtime in _runtimes():
        runtime.srand(1)
        if sys.platform != "win32":
            seed = (0, 0, 0) if sys.platform == "linux" else (0x330E, 0xABCD, 0x1234)
            runtime.seed48((ctypes.c_ushort * 3)(*seed))
    return lambda: None


def _folder() -> Undo:
    before = os.getcwd()
    return lambda: os.chdir(before)


def _locale() -> Undo:
    before = locale.setlocale(locale.LC_ALL)
    return lambda: locale.setlocale(locale.LC_ALL, before)


def _rounding() -> Undo:
    if sys.platform == "win32":
        return lambda: None
    runtime = ctypes.CDLL(None)
    before = runtime.fegetround()
    return lambda: runtime.fesetround(before)


def _environment() -> Undo:
    before = _variables()

    def undo() -> None:
        # What Python has set meanwhile is in os.environ, and what C has set is not.
        now, wanted = _variables(), before | dict(os.environ)
        for name in now.keys() | before.keys():
            if name not in wanted:
                os.unsetenv(name)
            elif now.get(name) not in (before.get(name), wanted[name]):
                os.putenv(name, wanted[name])

    return undo


def _variables() -> dict[str, str]:
    found: dict[str, str] = {}
    if sys.platform != "win32":
        entries, number = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ"), 0
        while entries and (entry := entries[number]) is not None:
            name, _, value = os.fsdecode(entry).partition("=")
            found[name], number = value, number + 1
    return found


# How each kind is kept, and how the names of the functions that change it end.
_KINDS = {
    "generators": (_generators, b"rand random rand48"),
    "folder": (_folder, b"chdir SetCurrentDirectoryA SetCurrentDirectoryW"),
    "locale": (_locale, b"setlocale"),
    "rounding": (_rounding, b"fesetround fesetenv"),
    "environment": (_environment, b"setenv putenv clearenv"),
}
_kept: dict[str, tuple[int, Undo]] = {}
"""With the number of living instances that may change it."""


def kinds_changed_by(*libraries: bytes) -> frozenset[str]:
    """Each library is given whole, or as the names that it imports, with a zero after each."""
    return frozenset(
        kind
        for kind, (_, names) in _KINDS.items()
        if any(name + b"\0" in library for name in names.split() for library in libraries)
    )


def keep(kinds: Iterable[str]) -> ExitStack:
    """Closing the result puts them back, once no other instance may need them as they are."""
    stack = ExitStack()
    for kind in kinds:
        with suppress(OSError, AttributeError, ValueError):  # this system does not offer it
            users, undo = _kept.get(kind) or (0, _KINDS[kind][0]())
            _kept[kind] = users + 1, undo
            stack.callback(_let_go, kind)
    return stack


def seed_again() -> None:
    """For instances that take the place of living ones, which have drawn from the generators."""
    if "generators" in _kept:
        _generators()


def _let_go(kind: str) -> None:
    users, undo = _kept.pop(kind)
    if users > 1:
        _kept[kind] = users - 1, undo
    else:
        with suppress(OSError, locale.Error):
            undo()
