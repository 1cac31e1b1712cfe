"""Takes the messages of FMU instances to `logging`, and keeps the latest for error reports."""

from __future__ import annotations

import ctypes
import logging
import weakref
from collections import deque
from typing import Any

import fmpy
from fmpy import fmi1, fmi2
from fmpy.logging import addLoggerProxy

from cosim.native.kernel import Status

LOGGER = logging.getLogger("cosim.fmu")
_LEVELS: dict[int, int] = {
    Status.OK: logging.INFO,
    Status.WARNING: logging.WARNING,
    Status.DISCARD: logging.INFO,
}
_live: weakref.WeakValueDictionary[str, Log] = weakref.WeakValueDictionary()


class Log:
    """The log of one instance. `instance_name` is unique, since it routes the messages."""

    def __init__(self, name: str) -> None:
        self._name = self.instance_name = name
        while self.instance_name in _live:
            self.instance_name = f"{name}_{id(self):x}"
        _live[self.instance_name] = self
        self.recent: deque[tuple[int, str]] = deque(maxlen=3)

    def write(self, status: int, message: bytes | None) -> None:
        entry = (status, (message or b"").decode(errors="replace").strip())
        # A solver that backs away from a fault meets the same message many times.
        if entry not in self.recent:
            # One that closes in on a fault meets it with other numbers each time.
            repeated = status >= Status.ERROR and any(old == status for old, _ in self.recent)
            self.recent.append(entry)
            level = logging.INFO if repeated else _LEVELS.get(status, logging.ERROR)
            LOGGER.log(level, "%s: %s", self._name, entry[1])

    def explanation(self) -> str:
        """The latest of the gravest recent messages."""
        return max(reversed(self.recent), key=lambda entry: entry[0])[1] if self.recent else ""

    def close(self) -> None:
        _live.pop(self.instance_name, None)


def _route(environment: Any, name: bytes | None, status: int, category: Any, text: bytes) -> None:
    if log := _live.get((name or b"").decode(errors="replace")):
        log.write(status, text)
    else:  # FMPy's proxy is global, so instances that FMPy itself runs arrive here too
        fmi1.printLogMessage(environment, name, status, category, text)


_ROUTE = fmi2.fmi2CallbackLoggerTYPE(_route)


def callbacks(version: int) -> Any:
    """The callback structure of FMI 1 or 2."""
    table = fmi1.fmi1CallbackFunctions() if version == 1 else fmi2.fmi2CallbackFunctions()
    types = dict(table._fields_)
    table.logger = ctypes.cast(_ROUTE, types["logger"])
    # Cast, not wrapped: an allocation then never enters Python.
    table.allocateMemory = ctypes.cast(fmpy.calloc, types["allocateMemory"])
    table.freeMemory = ctypes.cast(fmpy.free, types["freeMemory"])
    addLoggerProxy(ctypes.byref(table))  # it formats the variadic arguments, which ctypes cannot
    return table
