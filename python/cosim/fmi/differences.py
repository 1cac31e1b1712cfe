"""A finite difference that respects the bounds and the domain of a model."""

from __future__ import annotations

from collections.abc import Callable

from cosim.errors import SimulationError
from cosim.fmi.bound_calls import Array

# Relative steps that balance truncation against rounding.
CENTRAL_STEP = 6e-6
ONE_SIDED_SHARE = 0.02


def difference(
    function: Callable[[float], Array],
    x: float,
    value: Array,
    size: float,
    bounds: tuple[float, float],
    step: float | None,
) -> Array:
    """The derivative at `x`, where `function` gives `value`. `size` is the magnitude of `x`.

    It is central with the relative `step`, and one-sided if that is None or one side fails.
    """
    lower, upper = bounds
    if (
        step is not None
        and lower <= (left := x - step * size) < (right := x + step * size) <= upper
    ):
        try:
            return (function(right) - function(left)) / (right - left)
        except SimulationError:
            pass
    h = ONE_SIDED_SHARE * (step or CENTRAL_STEP) * size
    first, second = (x + h, x - h) if x + h <= upper else (x - h, x + h)
    try:
        return (function(first) - value) / (first - x)
    except SimulationError:
        return (function(second) - value) / (second - x)
