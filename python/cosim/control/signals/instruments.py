"""What real sensors and valves do to a signal. Each block has the input `u` and the output `y`."""

from __future__ import annotations

import math
import random

from cosim.control.arguments import amount, count, duration, span
from cosim.control.signals.arithmetic import Filter, Stateless
from cosim.errors import InputError
from cosim.master.parts.block import Setup
from cosim.units import Amount


class Noise(Filter):
    """y = u + Gaussian noise with the standard deviation `std`. Unconnected, u is 0.

    Args:
        seed: The same seed gives the same noise. The default comes from the component's name,
            so a run repeats exactly, and yet two sensors do not share their noise.
        correlation_time: Colours the noise by a first-order lag, keeping `std`.
    """

    def __init__(
        self, std: Amount, seed: int | None = None, correlation_time: Amount = 0.0
    ) -> None:
        self.std, self._std = std, span(std, "std")
        self.seed = None if seed is None else count(seed, "seed")
        self.correlation_time = duration(correlation_time, "correlation_time")

    def prepare(self, setup: Setup) -> None:
        self._std = span(self.std, "std", setup, "y")
        self._random = random.Random(setup.name if self.seed is None else self.seed)
        self._memory = math.exp(-setup.dt / self.correlation_time) if self.correlation_time else 0
        self._renewal = self._std * math.sqrt(1 - self._memory**2)
        self._noise = self._random.gauss(0.0, self._std)

    def initial_output(self, t: float, u: float) -> float:
        return u

    def step(self, t: float, dt: float, u: float = 0.0) -> float:
        noise = self._noise
        self._noise = self._memory * noise + self._random.gauss(0.0, self._renewal)
        return u + noise

    def _smooth_for_analysis(self) -> str:
        self._noise = self._renewal = 0.0
        return ""


class Quantizer(Stateless):
    """y = the level nearest to u among offset + n resolution. A tie goes up."""

    def __init__(self, resolution: Amount, offset: Amount = 0.0) -> None:
        self.resolution, self._resolution = resolution, span(resolution, "resolution")
        self.offset, self._offset = offset, amount(offset, "offset")

    def prepare(self, setup: Setup) -> None:
        self._resolution = span(self.resolution, "resolution", setup, "y")
        self._offset = amount(self.offset, "offset", setup, "y")
        if not self._resolution:
            raise InputError("resolution must be above zero")

    def step(self, t: float, dt: float, u: float) -> float:
        level = math.floor((u - self._offset) / self._resolution + 0.5)
        return self._offset + level * self._resolution

    def _smooth_for_analysis(self) -> str:
        return _bypass(self)


class Stiction(Filter):
    """A valve at y sticks until |u - y| exceeds the static friction, (band + jump) / 2.

    It then slips until only the sliding friction, (band - jump) / 2, is left, and sticks again.

    Args:
        band: How far u must travel back after a move before the valve follows.
        jump: How far it then slips. Zero gives plain backlash.
        initial: The position at the start. The default is the first u.
    """

    def __init__(self, band: Amount, jump: Amount = 0.0, initial: Amount | None = None) -> None:
        self.band, self.jump, self.initial = band, jump, initial
        self._convert(None)

    def _convert(self, setup: Setup | None) -> None:
        band, jump = span(self.band, "band", setup, "y"), span(self.jump, "jump", setup, "y")
        self._static, self._sliding = (band + jump) / 2, (band - jump) / 2
        self._y = amount(self.initial, "initial", setup, "y")

    def prepare(self, setup: Setup) -> None:
        self._convert(setup)

    def initial_output(self, t: float, u: float) -> float:
        return u if self.initial is None else self._y

    def step(self, t: float, dt: float, u: float) -> float:
        force = u - self._y
        if force > self._static:
            self._y = u - self._sliding
        elif force < -self._static:
            self._y = u + self._sliding
        elif math.isnan(force):
            self._y = u
        return self._y

    def _smooth_for_analysis(self) -> str:
        return _bypass(self)


def _bypass(block: Filter) -> str:
    vars(block)["step"] = lambda t, dt, u: u
    return (
        f"a {type(block).__name__} cannot be linearised, and is taken as y = u. "
        "It may keep a stable loop cycling."
    )
