"""Blocks that follow a curve of straight pieces."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Sequence
from typing import Any

from cosim.control.arguments import amount, numbered
from cosim.control.signals.arithmetic import Stateless
from cosim.errors import InputError
from cosim.master.parts.block import Setup
from cosim.units import Amount

Pairs = Sequence[Sequence[Amount]]


class Curve:
    """Straight between its points, and level beyond them. `name` stands for `x` in errors."""

    def __init__(self, x: Sequence[float], y: Sequence[float], name: str) -> None:
        if x[0] > x[-1]:
            x, y = x[::-1], y[::-1]
        if any(left >= right for left, right in itertools.pairwise(x)):
            shown = ", ".join(f"{each:g}" for each in x)
            raise InputError(f"{name} must rise or fall throughout, with no repeat: {shown}")
        self.x, self.y = list(x), list(y)

    def __call__(self, at: float) -> float:
        x, y = self.x, self.y
        k = bisect.bisect(x, at)
        if k in (0, len(x)) or y[k - 1] == y[k]:
            return y[max(k - 1, 0)]
        return y[k - 1] + (y[k] - y[k - 1]) * (at - x[k - 1]) / (x[k] - x[k - 1])


class Characterizer(Stateless):
    """y = f(u), straight between the `points` (u, y), and level beyond them."""

    same_unit = ()

    def __init__(self, points: Pairs) -> None:
        self.points = _pairs(points, "points", least=2)

    def prepare(self, setup: Setup) -> None:
        u, y = zip(*self.points, strict=True)
        self._curve = _curve(setup, "u of the points", u, y, "y")

    def step(self, t: float, dt: float, u: float) -> float:
        return self._curve(u)


class SplitRange(Stateless):
    """Shares one command u among the valves y1, y2, ...

    Args:
        ranges: For each valve, the u at which it is closed and the u at which it is fully open.
        opening: The output of a valve that is closed, and of one that is fully open.
    """

    same_unit = ()

    def __init__(self, ranges: Pairs, opening: Sequence[Amount] = (0.0, 1.0)) -> None:
        self.ranges = _pairs(ranges, "ranges", least=2)
        (self.opening,) = _pairs([opening], "opening", least=1)
        self.outputs = numbered("y", len(self.ranges))

    def prepare(self, setup: Setup) -> None:
        self._curves = [
            _curve(setup, "a range", ends, self.opening, port)
            for ends, port in zip(self.ranges, self.outputs, strict=True)
        ]

    def step(self, t: float, dt: float, u: float) -> tuple[float, ...]:
        return tuple(curve(u) for curve in self._curves)


def _pairs(given: Any, name: str, *, least: int) -> list[tuple[Amount, Amount]]:
    def is_list(value: Any) -> bool:
        return hasattr(value, "__len__") and not isinstance(value, str)

    if not is_list(given) or len(given) < least:
        raise InputError(f"{name} must list {least} pairs or more: {given!r}")
    for pair in given:
        if not is_list(pair) or len(pair) != 2:
            raise InputError(f"{name}: {pair!r} is not a pair")
    return [(first, second) for first, second in given]


def _curve(setup: Setup, name: str, u: Sequence[Amount], y: Sequence[Amount], port: str) -> Curve:
    inputs = [amount(each, name, setup, "u") for each in u]
    return Curve(inputs, [amount(each, port, setup, port) for each in y], name)
