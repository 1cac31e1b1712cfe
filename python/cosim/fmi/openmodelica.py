"""Makes up for faults in the runtime of OpenModelica's FMUs, through the hooks that it exports."""

from __future__ import annotations

import ctypes
import re
from typing import Any

from cosim.fmi.log import Log
from cosim.native.kernel import Status, address

# Before this version, `messageFunction` has other arguments.
_FIRST_WITH_PLACE = (1, 21)
_STATUSES = {1: Status.OK, 2: Status.WARNING}
_VIOLATION = re.compile(
    r'The following assertion has been violated [^\n]*\n.*? --> "(.*)"', re.DOTALL
)


class _Place(ctypes.Structure):
    _fields_ = (("file", ctypes.c_char_p), ("line", ctypes.c_int), ("rest", ctypes.c_int * 4))


_Printer = ctypes.CFUNCTYPE(
    None, ctypes.c_int, ctypes.c_int, _Place, ctypes.c_int, ctypes.c_char_p, ctypes.c_int,
    ctypes.c_void_p,
)  # fmt: skip


class Runtime:
    """That of one loaded binary, which all its instances share. A missing hook is left alone."""

    def __init__(self, binary: ctypes.CDLL, model: str, tool: str) -> None:
        self._binary = binary
        self._printer = _Printer(self._print)
        self.log = Log(f"model {model}")
        """Takes what it would print to the console, such as the text of an assertion."""
        version = re.search(r"(\d+)\.(\d+)", tool)
        if version and (int(version[1]), int(version[2])) >= _FIRST_WITH_PLACE:
            self._point("messageFunction", self._printer)
        self.end_flag = self._variable(ctypes.c_int, "terminationTerminate")
        """Set by `terminate()`. Whoever finds it set clears it."""

    def adopt_instance(self, *, watches_end: bool) -> None:
        """Each instantiation installs handlers that jump to nowhere, and so crash the process."""
        self.log.recent.clear()
        for hook in ("omc_assert", "omc_terminate") if watches_end else ("omc_assert",):
            if handler := getattr(self._binary, f"{hook}_simulation", None):
                self._point(hook, handler)
        self.take_end_flag()

    def take_end_flag(self) -> bool:
        if self.end_flag is None or not self.end_flag.value:
            return False
        self.end_flag.value = 0
        return True

    def end_message(self) -> str:
        text = self._variable(ctypes.c_char_p, "TermMsg")
        return str(text.value.decode(errors="replace")) if text else ""

    def _variable(self, kind: Any, name: str) -> Any:
        try:
            return kind.in_dll(self._binary, name)
        except ValueError:
            return None

    def _point(self, hook: str, function: Any) -> None:
        if (pointer := self._variable(ctypes.c_void_p, hook)) is not None:
            pointer.value = address(function)

    def _print(self, kind: int, _stream: int, place: _Place, _: int, raw: bytes, *__: Any) -> None:
        text = _VIOLATION.sub(r"\1", raw.decode(errors="replace"))
        if place.file and place.line:
            text += f" ({place.file.decode(errors='replace')}:{place.line})"
        self.log.write(_STATUSES.get(kind, Status.ERROR), text.encode())
