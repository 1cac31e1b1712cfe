"""Arithmetic, limits, selection and delay. Each block has the output `y`."""

from __future__ import annotations

import math
import operator
import statistics
from collections import deque
from collections.abc import Sequence
from typing import Any, Literal

from cosim.control.arguments import (
    Limits,
    amount,
    bounds,
    choice,
    count,
    duration,
    number,
    numbered,
    rate,
)
from cosim.design.polynomials import finite_array
from cosim.errors import InputError
from cosim.master.parts.block import Block, Setup
from cosim.units import Amount

_CHOOSERS: dict[str, Any] = {"min": min, "max": max, "median": statistics.median}


class Filter(Block):
    """From `u` to `y`, in one unit."""

    inputs: Sequence[str] = ("u",)
    outputs: Sequence[str] = ("y",)
    same_unit: Sequence[Sequence[str]] = (("u", "y"),)


class Stateless(Filter):
    """Has no memory, so FMUs can initialise through it."""

    def initial_output(self, t: float, *inputs: float) -> Any:
        return self.step(t, 0.0, *inputs)


class Sum(Stateless):
    """y = w1 u1 + w2 u2 + ..., with one input for each of the `weights`."""

    def __init__(self, weights: Sequence[float] = (1.0, 1.0)) -> None:
        self.weights = _one_per_input(weights, "weights")
        self.inputs = numbered("u", len(self.weights))
        self.same_unit = ((*self.inputs, "y"),)
        cancels = abs(sum(self.weights)) <= 1e-12 * max(map(abs, self.weights))
        self.differences = ("y",) if cancels else ()

    def step(self, t: float, dt: float, *u: float) -> Any:
        return sum(map(operator.mul, self.weights, u))


class Product(Stateless):
    """y = u1^e1 u2^e2 ..., with one input for each of the `exponents`. It converts no unit."""

    same_unit = ()

    def __init__(self, exponents: Sequence[float] = (1.0, 1.0)) -> None:
        self.exponents = _one_per_input(exponents, "exponents")
        self.inputs = numbered("u", len(self.exponents))

    def step(self, t: float, dt: float, *u: float) -> float:
        for port, base, exponent in zip(self.inputs, u, self.exponents, strict=True):
            if (base == 0 and exponent < 0) or (base < 0 and exponent % 1):
                raise ValueError(
                    f"{port} is {base:g}, which has no power of {exponent:g}. "
                    "Put a Limiter ahead of it."
                )
        return math.prod(map(math.pow, u, self.exponents))


def _one_per_input(values: Sequence[float], name: str) -> list[float]:
    array = finite_array(values, name)
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a list such as [1, -1]: {values!r}")
    return [float(each) for each in array]


class Ratio(Stateless):
    """A ratio station: y = (ratio + trim) u + bias, in the unit of u. `trim` is an input."""

    inputs = ("u", "trim")
    port_units = {"trim": "1"}

    def __init__(self, ratio: float, bias: Amount = 0.0) -> None:
        self.ratio, self.bias = number(ratio, "ratio"), bias

    def prepare(self, setup: Setup) -> None:
        self._bias = number(setup.convert(self.bias, "y", difference=True), "bias")

    def step(self, t: float, dt: float, u: float, trim: float = 0.0) -> float:
        return (self.ratio + trim) * u + self._bias


class Gain(Stateless):
    """y = k u. The gain may carry a unit, so y does not take that of u."""

    same_unit = ()

    def __init__(self, k: float) -> None:
        self.k = number(k, "k")

    def step(self, t: float, dt: float, u: float) -> float:
        return self.k * u


class Limiter(Stateless):
    """y = u, kept within `limits`, which are (lower, upper)."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._lower, self._upper = bounds(limits)

    def prepare(self, setup: Setup) -> None:
        self._lower, self._upper = bounds(self.limits, setup, "y")

    def step(self, t: float, dt: float, u: float) -> float:
        return self._lower if u < self._lower else self._upper if u > self._upper else u


class Selector(Stateless):
    """y = the lowest, the highest or the median of u1, u2, ..., or the one that `index` names.

    Args:
        mode: "min", "max", "median", or "switch", which adds the input `index`, counted from 1.
        signals: How many there are to choose from.
    """

    def __init__(self, mode: Literal["min", "max", "median", "switch"], signals: int = 2) -> None:
        self._choose = _CHOOSERS.get(choice(mode, "mode", [*_CHOOSERS, "switch"]), _switch)
        choices = numbered("u", count(signals, "signals", least=2))
        self.inputs = (*choices, "index") if mode == "switch" else choices
        self.same_unit = ((*choices, "y"),)
        self.mode = mode

    def step(self, t: float, dt: float, *u: float) -> Any:
        return self._choose(u)


def _switch(values: Sequence[float]) -> float:
    index = values[-1]
    if index not in range(1, len(values)):
        raise ValueError(f"index must be a whole number from 1 to {len(values) - 1}, not {index:g}")
    return values[int(index) - 1]


class RateLimiter(Filter):
    """y follows u, but moves by no more than `rising` dt up or `falling` dt down per sample.

    Args:
        rising, falling: Positive rates per second, or texts such as "10 %/min". `falling`
            defaults to `rising`, and infinity leaves a direction free.
        initial: y before the first sample. The default is the first u.
    """

    def __init__(
        self, rising: Amount, falling: Amount | None = None, initial: Amount | None = None
    ) -> None:
        self.rising, self.falling = rising, rising if falling is None else falling
        self._up, self._down = rate(self.rising, "rising"), rate(self.falling, "falling")
        self.initial = initial
        self._y = amount(initial, "initial")

    def prepare(self, setup: Setup) -> None:
        self._up = rate(self.rising, "rising", setup, "y")
        self._down = rate(self.falling, "falling", setup, "y")
        self._y = amount(self.initial, "initial", setup, "y")

    def initial_output(self, t: float, u: float) -> float:
        return u if self.initial is None else self._y

    def step(self, t: float, dt: float, u: float) -> float:
        lowest, highest = self._y - self._down * dt, self._y + self._up * dt
        # Before the first sample both may be NaN, which lets u through.
        self._y = lowest if u < lowest else highest if u > highest else u
        return self._y


class DelayLine:
    """Gives back what it was given `samples` calls ago, interpolating between two calls."""

    def __init__(self, samples: float, before: float) -> None:
        self._whole = math.floor(samples + 1e-9)
        self._fraction = samples - self._whole if samples - self._whole > 1e-9 else 0.0
        self._before = self._older = before
        self._line: deque[float] = deque()

    def shift(self, value: float) -> float:
        line = self._line
        line.append(value)
        newer = line.popleft() if len(line) > self._whole else self._before
        older, self._older = self._older, newer
        return newer + self._fraction * (older - newer)


class Delay(Filter):
    """y(t) = u(t - time), interpolated between samples. It can close a loop of blocks.

    Args:
        time: Zero, or at least one period, which is the default.
        initial: y until that time has passed. The default is u before the start: an FMU's initial
            value, a source's first level, and 0 for a controller's output.
    """

    def __init__(self, time: Amount | None = None, initial: Amount | None = None) -> None:
        self.time = None if time is None else duration(time, "time")
        self.delayed_inputs = () if self.time == 0 else ("u",)
        self.initial = initial
        self._initial = amount(initial, "initial")
        self._line: DelayLine | None = None

    def prepare(self, setup: Setup) -> None:
        self._initial = amount(self.initial, "initial", setup, "y")
        if self.time and self.time < setup.dt * (1 - 1e-9):
            raise InputError(
                f"the delay, {self.time:g} s, is shorter than the block's period, {setup.dt:g} s"
            )

    def initial_output(self, t: float, u: float) -> float:
        return u if self.initial is None or self.time == 0 else self._initial

    def step(self, t: float, dt: float, u: float) -> float:
        if self._line is None:
            # A delayed input arrives one sample late already.
            u = self.initial_output(t, u)
            self._line = DelayLine(max(self.time / dt - 1, 0) if self.time else 0, u)
        return self._line.shift(u)
