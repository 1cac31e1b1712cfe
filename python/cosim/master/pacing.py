"""Holds a run to the wall clock."""

from __future__ import annotations

import time

from cosim.native.kernel import Now


class Pacer:
    """`factor` is simulated seconds per real second. An overrun is an instant reached late."""

    def __init__(self, now: Now, factor: float) -> None:
        self._now, self._factor = now, factor
        self._origin: float | None = None
        self._tick = -1
        self._overruns, self._worst = 0, 0.0

    def wait(self) -> None:
        if self._now.tick == self._tick:
            return
        self._tick = self._now.tick
        offset = self._now.time / self._factor
        if self._origin is None:
            self._origin = time.perf_counter() - offset
            return
        early = self._origin + offset - time.perf_counter()
        if early >= 0:
            time.sleep(early)
        else:
            self._overruns += 1
            self._worst = max(self._worst, -early)

    def summary(self) -> dict[str, float]:
        return {"factor": self._factor, "overruns": self._overruns, "worst_overrun": self._worst}
