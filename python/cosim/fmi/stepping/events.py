"""Event mode without the kernel: for CVODE, and for Co-Simulation of FMI 3."""

from __future__ import annotations

import math
import sys

from cosim.fmi.bound_calls import BoundCalls
from cosim.fmi.instance import Instance


def slack_of(t: float, end: float) -> float:
    """A time event that misses the end of a step by no more than this belongs to that instant."""
    return 8 * sys.float_info.epsilon * math.fabs(end) + 1e-11 * (end - t)


class PythonEvents(Instance):
    """The mode and the next time event stand in `slave`, so the kernel can take turns with it."""

    def exit_initialization(self) -> None:
        super().exit_initialization()
        if self.capabilities.event_mode:
            self._calls, self.slave.in_event_mode = BoundCalls(self), True
            self.settle()

    def begin_event(self) -> None:
        if self._initialized and self.capabilities.event_mode and not self.slave.in_event_mode:
            self.slave.in_event_mode = True
            with self.calling():
                self.api.call("enter_event_mode")

    def settle(self) -> None:
        if self.slave.in_event_mode and not self._fatal:
            self.slave.in_event_mode = False
            self.check(self._calls.settle(), "an event")
            self.slave.next_event = self._calls.next_event(self.slave.time)
