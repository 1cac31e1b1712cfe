"""The values of all signals, in memory that Python and the kernel share."""

from __future__ import annotations

import ctypes
import math
from typing import Any

from cosim.master.wiring import Signal
from cosim.native.kernel import Now, c_array


class Board:
    def __init__(self, slots: int, now: Now) -> None:
        self.now = now
        self.values = (ctypes.c_double * slots)()
        self.sent = c_array(ctypes.c_double, [math.nan] * slots)
        """What each FMU input was last given, so that an unchanged value is not sent again."""
        self._boxed: dict[int, Any] = {}
        self._boxed_sent: dict[int, Any] = {}

    def read(self, signal: Signal) -> Any:
        return self._boxed.get(signal.slot) if signal.boxed else self.values[signal.slot]

    def write(self, signal: Signal, value: Any) -> None:
        (self._boxed if signal.boxed else self.values)[signal.slot] = value

    def mark_sent(self, signal: Signal) -> bool:
        """Note that the present value goes to the FMU, and say whether it is a new one."""
        value = self.read(signal)
        old = self._boxed_sent.get(signal.slot) if signal.boxed else self.sent[signal.slot]
        (self._boxed_sent if signal.boxed else self.sent)[signal.slot] = value
        return bool(value != old)

    def forget_sent(self, signal: Signal) -> None:
        self.sent[signal.slot] = math.nan
        self._boxed_sent.pop(signal.slot, None)
