"""Unloading a library, so that it starts afresh, and how long a process can keep doing so."""

from __future__ import annotations

import _ctypes
import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cosim.native.symbols import Symbols

# Some libraries take a thread key at each load and never give it back. macOS has the fewest, 768.
_KEYS = 700
# Others stay in memory whatever we do.
_MOST_STUCK = 500
_stuck = 0
# An FMU that is linked to one of these has no key of its own.
_SHARED_RUNTIMES = ("libSimulationRuntimeC.so", "libOpenModelicaRuntimeC.so")

if sys.platform == "win32":
    _system = ctypes.WinDLL("kernel32")
    _system.GetModuleHandleW.restype = ctypes.c_void_p
    _close = _ctypes.FreeLibrary

    def is_loaded(library: str | Path) -> bool:
        return bool(_system.GetModuleHandleW(str(library)))

    def _first_free_key() -> int:
        key = _system.TlsAlloc()
        _system.TlsFree(key)
        return int(key) if key >= 0 else _KEYS

    def _own_key(dll: ctypes.CDLL) -> int:
        """That of MinGW's thread library, where it is linked in."""
        place = Symbols(dll).address("_pthread_tls")
        return max(ctypes.c_int.from_address(place).value, 0) if place else 0

    _free_key = _system.TlsFree

else:
    _system = ctypes.CDLL(None)
    _close = _ctypes.dlclose

    def is_loaded(library: str | Path) -> bool:
        try:
            _close(ctypes.CDLL(str(library), os.RTLD_NOLOAD)._handle)
        except OSError:
            return False
        return True

    def _first_free_key() -> int:
        key = ctypes.c_ulong()
        if _system.pthread_key_create(ctypes.byref(key), None):
            return _KEYS
        _system.pthread_key_delete(key)
        return key.value

    def _own_key(dll: ctypes.CDLL) -> int:
        """That of OpenModelica's runtime."""
        if not any(map(is_loaded, _SHARED_RUNTIMES)):
            with suppress(ValueError):
                return ctypes.c_uint.in_dll(dll, "mmc_thread_data_key").value
        return 0

    _free_key = _system.pthread_key_delete


def unload(dll: ctypes.CDLL, file: Path) -> bool:
    """Whether it is gone. Neither it nor its functions may be used afterwards."""
    key = _own_key(dll)  # one that has a name can be given back; 0 where there is none
    with suppress(OSError):
        _close(dll._handle)
    if is_loaded(file):
        abandon()
        return False
    if key:
        _free_key(ctypes.c_ulong(key))
    return True


@contextmanager
def returning_old_key(dll: ctypes.CDLL) -> Iterator[None]:
    """OpenModelica's runtime takes a new thread key for each instance, and forgets the last.

    Once none is left, the next such library uses key 0, which is Python's, and crashes it.
    """
    old = _own_key(dll)
    yield
    if old and _own_key(dll) != old:
        _free_key(ctypes.c_ulong(old))


def abandon() -> None:
    """Count a library that stays in memory unused."""
    global _stuck
    _stuck += 1


def wear() -> float:
    """From 0 in a new process to 1, where further loads are no longer safe."""
    return max(_first_free_key() / _KEYS, _stuck / _MOST_STUCK)
