"""The gap of a PID: a band of the error in which it acts less, or not at all."""

from __future__ import annotations

import math

from cosim.control.arguments import number, span
from cosim.master.parts.block import Setup
from cosim.units import Amount


class Gap:
    """Gives the linear law a setpoint and a measurement whose difference is the narrowed error.

    That setpoint moves only by what a setpoint change adds to the narrowed error. So the setpoint
    weights keep their meaning, and neither kind of change within the gap gives a kick.
    """

    def __init__(self, width: Amount, gain: float) -> None:
        self.width, self.gain = width, number(gain, "gap_gain", least=0)
        self._width = span(width, "gap")
        self._given = self._passed = math.nan

    def prepare(self, setup: Setup) -> None:
        self._width = span(self.width, "gap", setup, "measurement")

    def shape(self, setpoint: float, measurement: float) -> tuple[float, float]:
        if math.isnan(self._given):
            self._given = self._passed = measurement
        error = self._narrowed(setpoint - measurement)
        self._passed += error - self._narrowed(self._given - measurement)
        self._given = setpoint
        return self._passed, self._passed - error

    def _narrowed(self, error: float) -> float:
        return error - (1 - self.gain) * min(max(error, -self._width), self._width)
