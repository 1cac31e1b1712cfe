"""Takes the messages of FMU instances to `logging`, and keeps the latest for error reports."""

from __future__ import annotations

import _thread
import contextlib
import ctypes
import functools
import logging
import sys
import weakref
from collections import deque
from collections.abc import Callable, Container, Iterator
from typing import Any

import fmpy
from fmpy import fmi1, fmi2

from cosim.native.kernel import Status
from cosim.native.toolchain import C_SOURCES, cached_library, find_compiler

LOGGER = logging.getLogger("cosim.fmu")
_LEVELS: dict[int, int] = {
    Status.OK: logging.INFO,
    Status.WARNING: logging.WARNING,
    Status.DISCARD: logging.INFO,
}
_live: weakref.WeakValueDictionary[str, Log] = weakref.WeakValueDictionary()
_routed: weakref.WeakValueDictionary[int, Log] = weakref.WeakValueDictionary()
"""Those of FMI 1 and 2, which share one callback, by their component environment."""


class Log:
    """The log of one instance. `instance_name` is unique, since it routes the messages."""

    def __init__(self, name: str, model_names: Container[str] = ()) -> None:
        self.model_names = model_names
        self._name = self.instance_name = name
        while self.instance_name in _live:
            self.instance_name = f"{name}_{id(self):x}"
        _live[self.instance_name] = self
        self.recent: deque[tuple[int, str]] = deque(maxlen=3)
        self.first_error = ""
        self.muted = False
        """While it is, messages go to the debug log and are not kept."""
        self.muted_error = ""
        """The latest of those, which explains a failure until the log speaks again."""
        _keep_interrupts()

    def write(self, status: int, message: bytes | None) -> None:
        entry = (status, (message or b"").decode(errors="replace").strip())
        if self.muted:
            LOGGER.debug("%s: %s", self._name, entry[1])
            self.muted_error = entry[1] if status >= Status.ERROR else self.muted_error
            return
        if status >= Status.ERROR and not self.first_error:
            self.first_error = entry[1] or "it has no text"
        # A solver that backs away from a fault meets the same message many times.
        if entry not in self.recent:
            # One that closes in on a fault meets it with other numbers each time.
            repeated = status >= Status.ERROR and any(old == status for old, _ in self.recent)
            self.recent.append(entry)
            level = logging.INFO if repeated else _LEVELS.get(status, logging.ERROR)
            LOGGER.log(level, "%s: %s", self._name, entry[1])

    def explanation(self) -> str:
        """The latest of the gravest recent messages."""
        if self.muted and self.muted_error:
            return self.muted_error
        return max(reversed(self.recent), key=lambda entry: entry[0])[1] if self.recent else ""

    def callbacks(self, version: int) -> Any:
        """The callback structure of FMI 1 or 2."""
        table = fmi1.fmi1CallbackFunctions() if version == 1 else fmi2.fmi2CallbackFunctions()
        types = dict(table._fields_)
        table.logger = ctypes.cast(_ROUTE, types["logger"])
        # Cast, not wrapped: an allocation then never enters Python.
        table.allocateMemory = ctypes.cast(fmpy.calloc, types["allocateMemory"])
        table.freeMemory = ctypes.cast(fmpy.free, types["freeMemory"])
        if version == 2:
            table.componentEnvironment = id(self)
        _routed[id(self)] = self
        _formatter()(ctypes.byref(table))
        return table

    def close(self) -> None:
        _live.pop(self.instance_name, None)
        _routed.pop(id(self), None)


def _route(environment: Any, raw: bytes | None, status: int, category: Any, text: bytes) -> None:
    """Some FMUs pass on neither their environment nor their instance name."""
    name = (raw or b"").decode(errors="replace")
    if log := _routed.get(environment) or _live.get(name):
        log.write(status, text)
        return
    logs = list(_routed.values())
    logs = [each for each in logs if name in each.model_names] or logs
    if not logs:  # FMPy's proxy is global, so instances that FMPy itself runs arrive here too
        fmi1.printLogMessage(environment, raw, status, category, text)
    if len(logs) > 1:
        text = (text or b"") + f" (logged as {name!r}, perhaps by another component)".encode()
    for log in logs:
        log.write(status, text)


_ROUTE = fmi2.fmi2CallbackLoggerTYPE(_route)


class _Interrupt:
    """Presses Ctrl-C again when it is freed, without running Python code that would take it."""

    __del__ = staticmethod(_thread.interrupt_main)


class _UnraisableHook:
    """Ctrl-C may arrive while C code has called Python, as to log. ctypes then drops it here."""

    def __init__(self, others: Callable[[Any], object]) -> None:
        self._others = others

    def __call__(self, dropped: Any) -> object:
        if dropped.exc_type is KeyboardInterrupt and "ctypes callback" in (dropped.err_msg or ""):
            return _Interrupt()
        return self._others(dropped)


def _keep_interrupts() -> None:
    if not isinstance(sys.unraisablehook, _UnraisableHook):
        sys.unraisablehook = _UnraisableHook(sys.unraisablehook)


@functools.cache
def _formatter() -> Callable[[Any], object]:
    """Puts C code before a table's logger, to format the variadic arguments: ctypes cannot."""
    try:
        from fmpy.logging import addLoggerProxy
    except (ImportError, OSError):  # FMPy has none for this processor
        if compiler := find_compiler():
            library = cached_library(compiler, "log_format", [C_SOURCES / "log_format.c"])
            return ctypes.CDLL(str(library)).format_messages
        return lambda table: None
    return addLoggerProxy  # type: ignore[no-any-return]


@contextlib.contextmanager
def quiet_trials() -> Iterator[None]:
    """A trial point at which the model fails is no news to the user."""

    def mute(record: logging.LogRecord) -> bool:
        return LOGGER.isEnabledFor(logging.DEBUG)

    LOGGER.addFilter(mute)
    try:
        yield
    finally:
        LOGGER.removeFilter(mute)
