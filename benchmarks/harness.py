"""What the benchmarks share. Each `bench_*.py` has `measure()`, which yields `Figure`s."""

import math
import time
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Figure:
    """Only ratios, growth and memory may have a target. A time says more of the machine."""

    name: str
    value: float
    unit: str
    at_least: float = -math.inf
    at_most: float = math.inf
    detail: str = ""

    def __post_init__(self):
        if self.unit in ("s", "ms", "us") and math.isfinite(self.at_most):
            raise ValueError(f"{self.name}: a time cannot have a target")

    @property
    def met(self):
        return self.at_least <= self.value <= self.at_most


def paired_times(*functions, rounds=5):
    """For each function, its time in each round. They take turns, so that drift hits all alike."""
    times = np.empty((len(functions), rounds))
    for turn in range(rounds):
        for index, function in enumerate(functions):
            began = time.perf_counter()
            function()
            times[index, turn] = time.perf_counter() - began
    return times


def median(values):
    """Of times, or of the ratios of two functions' times, round by round."""
    return float(np.median(values))
