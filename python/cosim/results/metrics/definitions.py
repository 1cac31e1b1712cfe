"""The metrics of a response. Each is defined where it is computed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cosim.results.metrics.trace import Piece, Trace, UndefinedMetricError
from cosim.spool import Floats

RISE_LEVELS = (0.1, 0.9)
SETTLING_BAND = 0.02

# Shares of the time after the step, for which a response must have stayed in its band: at
# least, and to be beyond doubt.
_SHORTEST_STAY, _CONVINCING_STAY = 0.05, 0.2
# Without a setpoint, the last value is the level only if the last tenth is within 5 % of it.
_LEVEL_BAND, _LEVEL_STAY = 0.05, 0.1
# Under a constant setpoint, a first error below this share of the largest is no step.
_UPSET_SHARE = 0.05
# A signal rests until it has moved by this share of the step. Five lags in a row rest for just
# under this share of their time to half way.
_REST_BAND, _LONG_REST = 1e-4, 0.1


class Step(NamedTuple):
    time: float
    initial: float
    target: float

    @property
    def size(self) -> float:
        return self.target - self.initial


class Response:
    """A signal in a window. Times count from the step, and shares are of the step's size.

    The step is at the setpoint's first change, or else at the window's start. It goes from the
    signal's value then to the last setpoint, or without one, to the signal's last value.
    """

    def __init__(self, trace: Trace, has_setpoint: bool) -> None:
        self.trace, self._has_setpoint = trace, has_setpoint

    @cached_property
    def _setpoint_moves(self) -> tuple[Step, bool, float | None]:
        """The step, whether the setpoint makes it, and the time of any second move."""
        origin, second = None, None
        moved, direction, last_change, points = False, 0.0, -1, 0
        for t, y, r in self.trace.pieces(before=True):
            origin = origin or (float(t[0]), float(y[0]))
            change = r[1:] - r[:-1]
            rows = np.flatnonzero(np.abs(change) > 1e-12 * np.abs(r[1:]))
            if len(rows) and not moved:
                origin = float(t[rows[0]]), float(y[rows[0]])
                moved, direction, last_change = True, change[rows[0]], points + rows[0] - 1
            if len(rows) and second is None:
                # A ramp is one move. Another begins after a pause or a turn.
                paused = rows + points - last_change != np.arange(1, len(rows) + 1)
                if (fresh := paused | (change[rows] * direction < 0)).any():
                    second = float(t[rows[fresh.argmax()]])
                last_change = points + rows[-1]
            points += len(change)
            target = float(r[-1] if self._has_setpoint else y[-1])
        assert origin is not None
        return Step(*origin, target), moved, second

    @cached_property
    def change(self) -> Step:
        """Like `step`, but it may have no size, as in an upset."""
        step, _, second = self._setpoint_moves
        if second is not None:
            raise UndefinedMetricError(
                f"the setpoint moves at {step.time:.6g} s and again at {second:.6g} s: "
                "choose one step with a window"
            )
        return step

    @cached_property
    def step(self) -> Step:
        step, moved = self.change, self._setpoint_moves[1]
        least = 1e-12 * abs(step.target)
        if not moved:
            reach = max(self.max() - step.target, step.target - self.min())
            least = max(least, _UPSET_SHARE * reach)
        if abs(step.size) <= least:
            level = "its setpoint" if self._has_setpoint else "its last value"
            raise UndefinedMetricError(f"there is no step: the signal starts at {level}")
        if not self._has_setpoint:
            entry, _ = self._stays(_LEVEL_BAND * abs(step.size))
            if self.trace.end - entry < _LEVEL_STAY * (self.trace.end - step.time):
                raise UndefinedMetricError("never settles, so there is no final level")
        return step

    @cached_property
    def _short_progress(self) -> list[tuple[Floats, Floats]] | None:
        return list(self._long_progress()) if self.trace.is_short else None

    def _long_progress(self) -> Iterator[tuple[Floats, Floats]]:
        step = self.step
        return ((t, (y - step.initial) / step.size) for t, y, _ in self.trace.pieces(step.time))

    def _progress(self) -> Iterator[tuple[Floats, Floats]]:
        """Times, and the signal from 0 before the step to 1 at its target."""
        return iter(self._short_progress or self._long_progress())

    def arrival(self, level: float) -> float:
        """The time of the run at which the signal first reaches a share of the step."""
        if level == 0:
            return self.step.time
        for t, share in self._progress():
            row = int((share >= level).argmax())
            if share[row] >= level:
                return float(_crossing(t, share, row - 1, level) if row else t[0])
        raise UndefinedMetricError(f"never reaches {100 * level:g} % of the step")

    def late_start(self) -> float | None:
        """When the signal first moves, if no recorded setpoint shows that the step was earlier."""
        if self.trace.has_recorded_setpoint:
            return None
        try:
            start, half_way = self.step.time, self.arrival(0.5)
        except UndefinedMetricError:
            return None
        for t, share in self._progress():
            if (moved := np.abs(share) > _REST_BAND).any():
                time = float(t[max(int(moved.argmax()) - 1, 0)])
                break
        return time if time - start > _LONG_REST * (half_way - start) else None

    def rise_time(self, levels: tuple[float, float] = RISE_LEVELS) -> float:
        """From the first arrival at one share of the step to that at another. 0 is the step."""
        return self.arrival(levels[1]) - self.arrival(levels[0])

    def peak_time(self) -> float:
        """Until the signal is farthest in the step's direction, if it comes back from there."""
        peak, time = -math.inf, 0.0
        for t, share in self._progress():
            row = int(share.argmax())
            if share[row] > peak:
                peak, time = share[row], _summit(t, share, row)
        if peak - share[-1] < 1e-6:
            raise UndefinedMetricError("there is no peak: the signal never turns back")
        return time - self.step.time

    def overshoot(self) -> float:
        """How far the signal goes past the target, in percent."""
        return 100 * max(0.0, *(float(share.max()) - 1 for _, share in self._progress()))

    def undershoot(self) -> float:
        """How far the signal goes the wrong way from its initial value, in percent."""
        return 100 * max(0.0, *(-float(share.min()) for _, share in self._progress()))

    def settling_band(self, band: float, within: float | None) -> tuple[float, float]:
        """The target and the half width of the band around it."""
        return self.change.target, band * abs(self.step.size) if within is None else within

    def settling_time(self, band: float = SETTLING_BAND, within: float | None = None) -> float:
        """Until the last entry into a band around the target: a share, or `within` so much."""
        entry, longest_before = self._stays(self.settling_band(band, within)[1])
        start, end = self.change.time, self.trace.end
        if entry == math.inf:
            raise UndefinedMetricError(f"never settles: outside the band at the end, {end:.6g} s")
        # An oscillation passes through the band, and the run may end just then.
        stay = end - entry
        if stay < _CONVINCING_STAY * (end - start) and (
            stay < _SHORTEST_STAY * (end - start)
            or stay <= 1.05 * longest_before
            or not self._has_setpoint
        ):
            raise UndefinedMetricError(
                f"never settles: in the band for the last {stay:.3g} s only, too short to tell"
            )
        return entry - start

    def _stays(self, width: float) -> tuple[float, float]:
        """When the signal enters the band for good, and its longest stay there before that."""
        step = self.change
        entry, longest = step.time, 0.0
        for t, y, _ in self.trace.pieces(step.time):
            error = y - step.target
            outside = np.abs(error) > width
            if outside[0]:
                entry = math.inf
            for row in np.flatnonzero(outside[1:] != outside[:-1]).tolist():
                edge = math.copysign(width, error[row if outside[row] else row + 1])
                time = float(_crossing(t, error, row, edge))
                if outside[row]:
                    entry = time
                else:
                    entry, longest = math.inf, max(longest, time - entry)
        return entry, longest

    def steady_state_error(self) -> float:
        """|setpoint - signal| at the end of the window."""
        last = self._last()
        return abs(float(last.r[-1] - last.y[-1]))

    def peak_error(self) -> float:
        """The largest |setpoint - signal|."""
        return max(float(np.abs(r - y).max()) for _, y, r in self.trace.pieces())

    def _errors(self, hold: bool) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The times, and the errors at the start and at the end of each interval."""
        for t, y, r in self.trace.pieces():
            error = r - y
            yield t, error[:-1], error[:-1] if hold else error[1:]

    def iae(self, hold: bool = False) -> float:
        """The integral of |error|. With `hold`, each row's error lasts until the next row."""
        return sum(float((t[1:] - t[:-1]) @ _mean_size(a, b)) for t, a, b in self._errors(hold))

    def ise(self, hold: bool = False) -> float:
        """The integral of the squared error."""
        return sum(
            float((t[1:] - t[:-1]) @ (a * (a + b) + b * b)) / 3 for t, a, b in self._errors(hold)
        )

    def itae(self, hold: bool = False) -> float:
        """The integral of |error| times the time since the step."""
        origin, total = self._setpoint_moves[0].time, 0.0
        for t, a, b in self._errors(hold):
            age, length = np.maximum(t - origin, 0), t[1:] - t[:-1]
            total += float((length * age[:-1]) @ _mean_size(a, b))
            if not hold:
                total += float((length * (age[1:] - age[:-1])) @ _first_moment(a, b))
        return total

    def total_variation(self) -> float:
        """The sum of the sizes of the signal's changes: the travel of a valve."""
        return sum(float(np.abs(y[1:] - y[:-1]).sum()) for _, y, _ in self.trace.pieces())

    def min(self) -> float:
        return min(float(piece.y.min()) for piece in self.trace.pieces())

    def max(self) -> float:
        return max(float(piece.y.max()) for piece in self.trace.pieces())

    def final(self) -> float:
        return float(self._last().y[-1])

    def _last(self) -> Piece:
        for (
            piece
        ) in self.trace.pieces():  # all of them, so that none hides a value that is not finite
            last = piece
        return last

    def highest(self, score: Callable[[Floats, Floats], Floats]) -> tuple[float, float]:
        """The time and the signal where a function of the signal and the setpoint is highest."""
        best = []
        for t, y, r in self.trace.pieces():
            row = (scores := score(y, r)).argmax()
            best.append((scores[row], float(t[row]), float(y[row])))
        return max(best, key=lambda each: each[0])[1:]

    def value_at(self, time: float) -> float:
        """The signal at a time of the run, which does not count from the step."""
        return self.trace.value_at(time)


def _crossing(t: Floats, y: Floats, row: int, level: float) -> np.float64:
    """When the line from `row` to the next row is at `level`."""
    share: np.float64 = (level - y[row]) / (y[row + 1] - y[row])
    return t[row] + share * (t[row + 1] - t[row])  # type: ignore[no-any-return]


def _summit(t: Floats, y: Floats, row: int) -> float:
    """The time of the top of the parabola through the highest row and its neighbours."""
    if not (0 < row < len(t) - 1 and t[row - 1] < t[row] < t[row + 1]):
        return float(t[row])
    (before, at, after), (left, top, right) = (v[row - 1 : row + 2].tolist() for v in (t, y))
    if row + 2 < len(y) and right == top == y[row + 2]:  # a plateau, as at a limit
        return float(at)
    rising, falling = (top - left) / (at - before), (top - right) / (after - at)
    return float((before + at + (after - before) * rising / (rising + falling)) / 2)


def _mean_size(a: Floats, b: Floats) -> Floats:
    """The mean of |x| along lines from a to b."""
    mean: Floats = np.abs(a + b) / 2
    rows = np.flatnonzero(a * b < 0)
    a, b = a[rows], b[rows]
    mean[rows] = (a * a + b * b) / (2 * np.abs(a - b))
    return mean


def _first_moment(a: Floats, b: Floats) -> Floats:
    """The integral of s |a + (b - a) s| for s from 0 to 1."""
    moment: Floats = np.abs(a + 2 * b) / 6
    rows = np.flatnonzero(a * b < 0)
    a, b = np.abs(a[rows]), np.abs(b[rows])
    zero = a / (a + b)
    moment[rows] = (a * zero**2 + b * (1 - zero) * (2 + zero)) / 6
    return moment
