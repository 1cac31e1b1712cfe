"""Setpoints and disturbances as functions of time. Each has the output `y`.

A level may be a text such as "6 cm", which is converted to the unit of what `y` meets.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any

from cosim.control.arguments import number
from cosim.errors import InputError
from cosim.master.parts.block import Setup, Source, reached
from cosim.units import Amount, seconds


class Constant(Source):
    """y = value"""

    def __init__(self, value: Amount) -> None:
        self.value: Any = value

    def prepare(self, setup: Setup) -> None:
        self.value = setup.convert(self.value, "y")

    def step(self, t: float, dt: float) -> Any:
        return self.value


class _Change(Source):
    """Leaves `before` at the time `at`. FMUs initialise with `before` even if that is the start."""

    def __init__(self, before: Amount, after: Amount, at: Amount) -> None:
        self.before: Any = before
        self.after: Any = after
        self.at = seconds(at, "at")

    def prepare(self, setup: Setup) -> None:
        self.before, self.after = setup.convert((self.before, self.after), "y")

    def initial_output(self, t: float) -> Any:
        return self.before if t <= self.at else self.step(t, 0.0)


class Step(_Change):
    """y = before, and from the time `at` on, after."""

    def __init__(self, before: Amount = 0.0, after: Amount = 1.0, at: Amount = 0.0) -> None:
        super().__init__(before, after, at)

    def step(self, t: float, dt: float) -> Any:
        return self.after if reached(t, self.at, dt) else self.before

    def jump_times(self, start: float) -> Iterable[float]:
        return (self.at,)


class Ramp(_Change):
    """y goes from `before` to `after` in a straight line, from the time `at`, over `duration`."""

    def __init__(
        self, before: Amount = 0.0, after: Amount = 1.0, at: Amount = 0.0, duration: Amount = 1.0
    ) -> None:
        super().__init__(before, after, at)
        self.duration = seconds(duration, "duration", positive=True)

    def step(self, t: float, dt: float) -> Any:
        if reached(t, self.at + self.duration, dt):
            return self.after
        return self.before + (self.after - self.before) * max(t - self.at, 0) / self.duration

    def jump_times(self, start: float) -> Iterable[float]:
        return self.at, self.at + self.duration


class Pulse(_Change):
    """y = high for `width` from the time `at`, else low; again every `cycle` if that is given."""

    def __init__(
        self,
        low: Amount = 0.0,
        high: Amount = 1.0,
        at: Amount = 0.0,
        width: Amount = 1.0,
        cycle: Amount | None = None,
    ) -> None:
        super().__init__(low, high, at)
        self.width = seconds(width, "width", positive=True)
        self.cycle = None if cycle is None else seconds(cycle, "cycle", positive=True)
        if self.cycle is not None and self.cycle < self.width:
            raise InputError(f"the width, {self.width:g} s, is longer than the cycle")

    def step(self, t: float, dt: float) -> Any:
        rise = self.at
        if self.cycle and t > rise:
            rise += round((t - rise) / self.cycle) * self.cycle
            if not reached(t, rise, dt):
                rise -= self.cycle
        high = reached(t, rise, dt) and not reached(t, rise + self.width, dt)
        return self.after if high else self.before

    def jump_times(self, start: float) -> Iterable[float]:
        if self.cycle is None:
            return self.at, self.at + self.width
        cycles = itertools.count(max(0, math.floor((start - self.at) / self.cycle)))
        return (self.at + k * self.cycle + edge for k in cycles for edge in (0, self.width))


class Sine(Source):
    """y = offset + amplitude sin(2 pi frequency t + phase), in Hz and radians."""

    def __init__(
        self,
        amplitude: Amount = 1.0,
        frequency: float = 1.0,
        offset: Amount = 0.0,
        phase: float = 0.0,
    ) -> None:
        self.amplitude: Any = amplitude
        self.offset: Any = offset
        self.frequency, self.phase = number(frequency, "frequency"), number(phase, "phase")

    def prepare(self, setup: Setup) -> None:
        self.amplitude = setup.convert(self.amplitude, "y", difference=True)
        self.offset = setup.convert(self.offset, "y")

    def step(self, t: float, dt: float) -> Any:
        return self.offset + self.amplitude * math.sin(math.tau * self.frequency * t + self.phase)
