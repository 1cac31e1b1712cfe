"""The integer clock, and holding it to the wall clock.

Every period is a whole number of ticks; times are computed, not summed.
"""

from __future__ import annotations

import functools
import math
import time
from dataclasses import dataclass
from fractions import Fraction

from cosim.errors import InputError
from cosim.native.kernel import Now

NEVER = 2**62
MAX_INSTANTS = 10**12
_EXACT = 2**53
_MAX_DIVISIONS = 10**6
_OPEN_ENDED_STEPS = 10**7
# Times closer than this share of a step are one instant.
_SAME = 1e-9
# So many real seconds of lateness are jitter, however short the step.
JITTER = 0.02


@dataclass(frozen=True)
class Clock:
    """A tick is a small part of the periods' common divisor, so that events fit between them."""

    start: float
    stop: float
    step: float
    step_ticks: int
    grid_ticks: int
    """The greatest common divisor of the step and all periods."""
    stop_tick: int
    formula: tuple[float, float, float, float]

    def now(self) -> Now:
        """The position of a new run."""
        base, origin, scale, divisor = self.formula
        now = Now(stop_tick=self.stop_tick, stop_time=self.stop, component=-1)
        now.base, now.origin, now.scale, now.divisor = base, origin, scale, divisor
        now.time = self.start
        return now

    def ticks(self, period: float) -> int:
        """One of the periods that the clock was made for."""
        return round(period / self.step * (self.step_ticks // self.grid_ticks)) * self.grid_ticks

    def tick_at(self, time: float) -> int:
        """The first tick that is not before `time`."""
        return _tick_at(time, self.start, self.step, self.step_ticks, self.grid_ticks)


def _tick_at(time: float, start: float, step: float, step_ticks: int, grid_ticks: int) -> int:
    ticks = (time - start) / step * step_ticks
    if ticks >= NEVER:
        return NEVER
    slack = (_SAME + 4 * math.ulp(max(abs(time), abs(start))) / step) * step_ticks
    for unit in (grid_ticks, max(step_ticks // 10**6, 1)):
        if abs(ticks - round(ticks / unit) * unit) <= slack:
            return round(ticks / unit) * unit
    return math.ceil(ticks)


@functools.lru_cache(maxsize=64)
def make_clock(
    start: float, stop: float, step: float, periods: tuple[tuple[str, float], ...]
) -> Clock:
    """`periods` pairs each period with its component's name. `stop` may be infinite."""
    divisions = 1
    for name, period in periods:
        ratio = _ratio(period / step)
        divisions = math.lcm(divisions, ratio.denominator) if ratio else _MAX_DIVISIONS + 1
        if divisions > _MAX_DIVISIONS:
            raise InputError(
                f"the period of {name}, {period!r} s, fits no common clock with the step of "
                f"{step!r} s and the other periods. Choose periods that are whole multiples of "
                f"one time, no shorter than a millionth of the step."
            )
    steps = (stop - start) / step if stop < math.inf else _OPEN_ENDED_STEPS
    shortest = min([step, *(period for _, period in periods)])
    if stop < math.inf and (stop - start) / shortest > MAX_INSTANTS:
        raise InputError(
            f"the run has {(stop - start) / shortest:.3g} steps; the limit is {MAX_INSTANTS:.0e}"
        )
    if shortest < 1e3 * math.ulp(abs(start) + steps * step):
        raise InputError(f"a step of {shortest!r} s is lost in rounding at times as large as these")

    grid_ticks, formula = _subdivide(start, step, steps, divisions)
    step_ticks = divisions * grid_ticks
    stop_tick = _tick_at(stop, start, step, step_ticks, grid_ticks)
    if stop < math.inf and abs(stop_tick / step_ticks - steps) > _SAME + 1e-14 * steps:
        # A stop between two samples must not look like one.
        stop_tick -= stop_tick % grid_ticks == 0 and stop_tick / step_ticks > steps + 1e-6
    stop_tick = max(stop_tick, int(stop > start))
    return Clock(start, stop, step, step_ticks, grid_ticks, stop_tick, formula)


def _subdivide(
    start: float, step: float, steps: float, divisions: int
) -> tuple[int, tuple[float, float, float, float]]:
    """The finest subdivision whose times are exact fractions, so that 3 * 0.1 is 0.3."""
    origin, length = _fraction(start), _fraction(step)
    for power in range(9, 2, -1):
        tick = length / (divisions * 10**power)
        divisor = math.lcm(origin.denominator, tick.denominator)
        if max(Fraction(1), abs(origin) + length * math.ceil(steps + 1)) * divisor < _EXACT:
            return 10**power, (0.0, float(origin * divisor), float(tick * divisor), float(divisor))
    grid_ticks = 10 ** max(1, min(9, int(math.log10(NEVER / 4 / (steps + 1) / divisions))))
    return grid_ticks, (start, 0.0, step, float(divisions * grid_ticks))


def _fraction(value: float) -> Fraction:
    simple = Fraction(value).limit_denominator(10**4)
    return simple if abs(simple - value) <= 2 * math.ulp(value) else Fraction(repr(value))


def _ratio(value: float) -> Fraction | None:
    for largest, tolerance in ((1000, 1e-11), (_MAX_DIVISIONS, 2e-15)):
        ratio = Fraction(value).limit_denominator(largest)
        if abs(ratio - value) <= tolerance * value:
            return ratio
    return None


class Pacer:
    """`factor` is simulated seconds per real second. An overrun is an instant reached late.

    Lateness of up to a step is made up. After more, as after a pause, the pace starts anew.
    """

    suspended = False

    def __init__(self, now: Now, factor: float) -> None:
        self._now, self._factor = now, factor
        self._overruns, self._worst = 0, 0.0
        self.start_anew()

    def start_anew(self) -> None:
        self._origin: float | None = None
        self._tick, self._offset = -1, 0.0

    def wait(self) -> None:
        if self._now.tick == self._tick or self.suspended:
            return
        self._tick = self._now.tick
        before, self._offset = self._offset, self._now.time / self._factor
        if self._origin is None:
            self._origin = time.perf_counter() - self._offset
            return
        early = self._origin + self._offset - time.perf_counter()
        if early >= 0:
            time.sleep(early)
            early = self._origin + self._offset - time.perf_counter()  # it may be paused asleep
        else:
            self._overruns += 1
            self._worst = max(self._worst, -early)
        if -early > max(self._offset - before, JITTER):
            self._origin -= early

    def summary(self) -> dict[str, float]:
        return {"factor": self._factor, "overruns": self._overruns, "worst_overrun": self._worst}
