"""The two-point method of Sundaresan and Krishnaswamy, on the first step of a record."""

from __future__ import annotations

import numpy as np

from cosim.errors import InputError
from cosim.spool import Floats

_LEVELS = (0.353, 0.853)
# An input within this share of its range from a level is at that level.
_FLAT = 0.1


def two_point(time: Floats, u: Floats, y: Floats) -> tuple[float, float, float, float, list[str]]:
    """The output before the step, the gain, the time constant, the delay, and any doubts."""
    away = abs(u - u[0]) > _FLAT * np.ptp(u)
    first = int(away.argmax())
    moved = abs(u[first:] - u[first]) > _FLAT * np.ptp(u)
    end = first + int(moved.argmax()) if moved.any() else len(u)
    if end - first < 10 or time[end - 1] == time[first]:
        raise InputError(
            "the two-point method needs one clean step of the input, and 10 samples or more "
            "after it. Use least squares for other records."
        )
    before, elapsed = float(y[:first].mean()), time[first:end] - time[first]
    rise, tail = y[first:end] - before, elapsed >= 0.9 * elapsed[-1]
    if not (change := float(rise[tail].mean())):
        raise InputError("the output ends where it began, so the step shows no gain")
    reached = 1.0
    # What the tail still lacks of the final value follows from the model, so repeat a few times.
    for _ in range(8):
        t1, t2 = (_time_below(elapsed, rise / change * reached, level) for level in _LEVELS)
        lag, delay = max(0.67 * (t2 - t1), 1e-9 * elapsed[-1]), max(1.3 * t1 - 0.29 * t2, 0.0)
        reached = max(1 - float(np.exp(-np.maximum(elapsed[tail] - delay, 0) / lag).mean()), 0.9)
    notes = []
    if reached < 0.98:
        notes.append("the output has not settled, so the gain and the time constant are guesses")
    if (rise / change).max() > 1.1 + 5 * rise[tail].std() / abs(change):
        notes.append("the output overshoots, which a first-order model cannot do. Try sopdt.")
    size = float(u[first:end].mean() - u[:first].mean())
    return before, change / reached / size, lag, delay, notes


def _time_below(time: Floats, values: Floats, level: float) -> float:
    """For a rising curve this is when it crosses; but noise does not make it early."""
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    shares = np.clip((level - low) / np.maximum(high - low, 1e-300), 0, 1)
    return float(shares @ np.diff(time))
