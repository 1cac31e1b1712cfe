"""What the benchmarks share. Each `bench_*.py` has `measure()`, which yields `Figure`s."""

import math
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A ratio to a peer measured in the same run, or a cost that has a stated limit."""

    name: str
    value: float
    unit: str
    at_least: float = -math.inf
    at_most: float = math.inf
    detail: str = ""

    @property
    def met(self):
        return self.at_least <= self.value <= self.at_most


def best_times(*functions, rounds=5):
    """The shortest time of each function. They take turns, so that noise hits all alike."""
    best = [math.inf] * len(functions)
    for _ in range(rounds):
        for index, function in enumerate(functions):
            began = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - began)
    return best
