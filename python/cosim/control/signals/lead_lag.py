"""Dynamic compensation for a feedforward path."""

from __future__ import annotations

import math

from cosim.control.arguments import amount, duration, number
from cosim.control.signals.arithmetic import DelayLine, Filter
from cosim.errors import InputError
from cosim.master.parts.block import Setup
from cosim.units import Amount


class LeadLag(Filter):
    """y = gain (lead s + 1) / (lag s + 1) exp(-delay s) (u - u0). It starts at rest.

    Args:
        gain: It may carry a unit, so y does not take that of u.
        lead, lag, delay: Times. With a lead, the lag is at least one period.
        u0: The u for which y is 0. The default is the first u.
    """

    same_unit = ()

    def __init__(
        self,
        gain: float = 1.0,
        lead: Amount = 0.0,
        lag: Amount = 0.0,
        *,
        delay: Amount = 0.0,
        u0: Amount | None = None,
    ) -> None:
        self.gain, self.u0 = number(gain, "gain"), u0
        self.lead, self.lag = duration(lead, "lead"), duration(lag, "lag")
        self.delay = duration(delay, "delay")
        self._line: DelayLine | None = None

    def prepare(self, setup: Setup) -> None:
        if self.lead and self.lag < setup.dt * (1 - 1e-9):
            raise InputError(
                f"a lead needs a lag of at least the block's period, {setup.dt:g} s, not "
                f"{self.lag:g} s: its kick would be held for too long"
            )
        self._u0 = amount(self.u0, "u0", setup, "u")
        self._direct = self.lead / self.lag if self.lag else 1.0
        self._share = -math.expm1(-setup.dt / self.lag) if self.lag else 1.0

    def initial_output(self, t: float, u: float) -> float:
        return 0.0 if self.u0 is None else self.gain * (u - self._u0)

    def step(self, t: float, dt: float, u: float) -> float:
        if self._line is None:
            self._line, self._lagged = DelayLine(self.delay / dt, before=u), u
            self._u0 = u if self.u0 is None else self._u0
        ahead = self._line.shift(u) - self._lagged
        y = self.gain * (self._lagged + self._direct * ahead - self._u0)
        self._lagged += self._share * ahead
        return y
