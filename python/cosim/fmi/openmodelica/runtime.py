"""Makes up for faults in the runtime of OpenModelica's FMUs, through the hooks that it has."""

from __future__ import annotations

import ctypes
import functools
import math
import re
import sys
from collections.abc import Callable, Container
from pathlib import Path
from typing import Any

from cosim.fmi.log import Log
from cosim.native.kernel import Slave, Status, address
from cosim.native.symbols import Symbols
from cosim.native.toolchain import C_SOURCES, cached_library, find_compiler

# Before this version, `messageFunction` has other arguments.
_FIRST_WITH_PLACE = (1, 21)
_STATUSES = {1: Status.OK, 2: Status.WARNING}
_VIOLATION = re.compile(
    r'The following assertion has been violated [^\n]*\n.*? --> "(.*)"', re.DOTALL
)
# More than half of the 65,536 points that each delay then has room for.
_POINTS_TO_RESERVE = 33_000
_runtimes: dict[int, Runtime] = {}
_STORED = re.compile(r"storeDelayedExpression\((.*)")
_ALGEBRAIC = re.compile(r"/\* (\S+) (?:variable|DUMMY_\w+|DER)")
_EQUATION = re.compile(r"^equation index: .*?\*/", re.DOTALL | re.MULTILINE)
_RESTLESS = re.compile(r"\btime(?:Value)?\b|\b(?:sin|cos)\(")


def delays_hidden_signal(folder: Path, inputs: Container[str]) -> bool:
    """Whether a delayed signal may bend where the states do not, as a function of time does."""

    def text(*patterns: str) -> str:
        files = (file for pattern in patterns for file in folder.glob(f"sources/{pattern}"))
        return "".join(file.read_text(errors="replace") for file in files)

    delayed = "".join(_STORED.findall(text("*_07dly.c")))
    if any(name not in inputs for name in _ALGEBRAIC.findall(delayed)):
        stem = next(folder.glob("sources/*_07dly.c")).name.removesuffix("_07dly.c")
        delayed += "".join(_EQUATION.findall(text(f"{stem}.c", "*_09alg.c", "*_02nls*.c")))
    return not delayed or bool(_RESTLESS.search(delayed))


def steps_with_euler(folder: Path) -> bool:
    """Whether Co-Simulation takes one Euler step per call, as it does unless told otherwise."""
    return not any(b"cvode" in file.read_bytes() for file in folder.glob("resources/*_flags.json"))


@functools.cache
def mend_delays() -> None:
    """Load native/c/ring_buffer.c, for the binaries that are loaded after it."""
    if sys.platform == "linux" and (compiler := find_compiler()):
        library = cached_library(compiler, "ring_buffer", [C_SOURCES / "ring_buffer.c"])
        ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)


class _Place(ctypes.Structure):
    _fields_ = (("file", ctypes.c_char_p), ("line", ctypes.c_int), ("rest", ctypes.c_int * 4))


_Printer = ctypes.CFUNCTYPE(
    None, ctypes.c_int, ctypes.c_int, _Place, ctypes.c_int, ctypes.c_char_p, ctypes.c_int,
    ctypes.c_void_p,
)  # fmt: skip
_AnyFunction = ctypes.PYFUNCTYPE(None)


def runtime_of(binary: ctypes.CDLL, model: str, tool: str) -> Runtime:
    """One binary serves both interfaces, and has only one set of hooks."""
    if binary._handle not in _runtimes:
        _runtimes[binary._handle] = Runtime(binary, model, tool)
    return _runtimes[binary._handle]


class Runtime:
    """That of one loaded binary, which all its instances share. A missing hook is left alone."""

    def __init__(self, binary: ctypes.CDLL, model: str, tool: str) -> None:
        self._symbols = Symbols(binary)
        self._printer = _Printer(self._print)
        self.log = Log(f"model {model}")
        """Takes what it would print to the console, such as the text of an assertion."""
        version = re.search(r"(\d+)\.(\d+)", tool)
        if version and (int(version[1]), int(version[2])) >= _FIRST_WITH_PLACE:
            self._point("messageFunction", address(self._printer))
        self.end_flag = self._variable(ctypes.c_int, "terminationTerminate")
        """Set by `terminate()`. Whoever finds it set clears it."""

    def adopt_instance(self, slave: Slave) -> None:
        """Each instantiation installs handlers that jump to nowhere, and so crash the process."""
        self.log.recent.clear()
        for hook in ("omc_assert", "omc_terminate"):
            if handler := self._symbols.address(f"{hook}_simulation"):
                self._point(hook, handler)
        if self.end_flag is not None:
            self.end_flag.value = 0
            slave.end_flag = ctypes.addressof(self.end_flag)

    @functools.cached_property
    def _grows_history_soundly(self) -> bool:
        """Tries it on a ring of two numbers that has wrapped around."""
        names = "allocRingBuffer appendRingData dequeueNFirstRingDatas getRingData freeRingBuffer"
        places = [self._symbols.address(name) for name in names.split()]
        if not all(places):
            return False
        new, append, drop, item, free = (_AnyFunction(place or 0) for place in places)
        new.restype, item.restype = ctypes.c_void_p, ctypes.POINTER(ctypes.c_double)
        ring = ctypes.c_void_p(new(2, ctypes.sizeof(ctypes.c_double)))
        for value in (0.1, 0.2, 0.3, 0.4):
            append(ring, ctypes.byref(ctypes.c_double(value)))
            if value == 0.2:
                drop(ring, 1)
        sound = [item(ring, index)[0] for index in range(3)] == [0.2, 0.3, 0.4]
        free(ring)
        return sound

    def reserve_history(self, call: Callable[..., None], start: float) -> None:
        """Where `mend_delays` has no effect, grow each history before it can wrap around.

        Each read adds a point, and going back in time drops them again.
        """
        if not self._grows_history_soundly:
            gap = max(2e-10, 2 * math.ulp(start))  # closer points count as one
            for point in (*range(1, _POINTS_TO_RESERVE), 0):
                call("set_time", start + point * gap)
                call("get", None, 0, None)

    def take_end_flag(self) -> bool:
        if self.end_flag is None or not self.end_flag.value:
            return False
        self.end_flag.value = 0
        return True

    def end_message(self) -> str:
        text = self._variable(ctypes.c_char_p, "TermMsg")
        return str(text.value.decode(errors="replace")) if text else ""

    def _variable(self, kind: Any, name: str) -> Any:
        place = self._symbols.address(name)
        return kind.from_address(place) if place else None

    def _point(self, hook: str, function: int | None) -> None:
        if (pointer := self._variable(ctypes.c_void_p, hook)) is not None:
            pointer.value = function

    def _print(self, kind: int, _stream: int, place: _Place, _: int, raw: bytes, *__: Any) -> None:
        text = _VIOLATION.sub(r"\1", raw.decode(errors="replace"))
        if place.file and place.line:
            text += f" ({place.file.decode(errors='replace')}:{place.line})"
        self.log.write(_STATUSES.get(kind, Status.ERROR), text.encode())
