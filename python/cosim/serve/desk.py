"""Steps a plant against the wall clock, and between steps does what other threads ask."""

from __future__ import annotations

import math
import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

from cosim.errors import CosimError, InputError
from cosim.master.stepping.clock import JITTER
from cosim.serve.plant import Plant, Saved, Tag

MOST_SNAPSHOTS = 64
_LONGEST_NAME = 200
# A wait cannot be interrupted on every system.
_LONGEST_WAIT = 0.25
_SECONDS_BETWEEN_WARNINGS = 10.0


class Refused(Exception):
    """Nothing has changed. Its argument is the name of an OPC UA status."""


class Frame(NamedTuple):
    """All that clients see of one instant."""

    number: int
    values: list[Any]
    status: tuple[float, str, float, int, float, list[str]]
    """The time, the state, the speed, the overruns, the worst of them, and the snapshots."""


class Desk:
    """Only `ask`, `interrupt`, `frame` and `frames_seen` are for other threads than that of `run`.

    A step is taken when its end is due, so that it has the latest inputs. It is an overrun if its
    values are not out when the next is due.
    """

    def __init__(
        self, plant: Plant, speed: float, *, paused: bool, warn: Callable[[str], object]
    ) -> None:
        if not 0 < speed < math.inf:
            raise InputError(f"the speed must be a positive factor: {speed!r}")
        self.plant, self._speed, self._warn = plant, speed, warn
        self._state = "paused" if paused else "running"
        self._due = self._next_warning = -math.inf
        self._overruns, self._worst = 0, 0.0
        self._snapshots: dict[str, Saved] = {}
        self._requests: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = (
            queue.SimpleQueue()
        )
        self._door, self._is_closed = threading.Lock(), False
        self.is_interrupted = False
        self.on_frame: Callable[[], object] = lambda: None
        self.frames_seen = self._frames = self._frame_of_step = 0
        self._show(plant.values())

    def ask(self, work: Callable[[], Any]) -> Future[Any]:
        """When it is done, `frame` shows its effect."""
        answer: Future[Any] = Future()
        with self._door:
            if self._is_closed:
                raise Refused("BadInvalidState")
            self._requests.put((work, answer))
        return answer

    def interrupt(self) -> None:
        """End after the present step. A signal handler may call it."""
        self.is_interrupted = True

    def run(self) -> None:
        """Until the run ends, fails, or is stopped."""
        self._start_pace()
        try:
            while not (self._state == "stopped" or self.is_interrupted or self.plant.finished):
                left = self._due - time.perf_counter() if self._state == "running" else math.inf
                if left <= 0:
                    self._step_on_time()
                    # However late the run is, those who wait are served.
                    for _ in range(self._requests.qsize()):
                        self._serve(0)
                else:
                    self._serve(min(left, _LONGEST_WAIT))
            self._state = "finished" if self.plant.finished else "stopped"
        except BaseException as error:
            self._state = "failed" if isinstance(error, Exception) else "stopped"
            raise
        finally:
            self._close()

    def _close(self) -> None:
        with self._door:
            self._is_closed = True
        self._show(self.frame.values)
        while not self._requests.empty():
            _, answer = self._requests.get()
            if answer.set_running_or_notify_cancel():
                answer.set_exception(Refused("BadInvalidState"))

    def _serve(self, patience: float) -> None:
        try:
            work, answer = self._requests.get(timeout=patience)
        except queue.Empty:
            return
        if not answer.set_running_or_notify_cancel():
            return
        try:
            if self._state == "stopped" or self.plant.finished:
                raise Refused("BadInvalidState")
            outcome = work()
            self._show(self.plant.values())
        except Refused as refusal:
            answer.set_exception(refusal)
        except BaseException:
            answer.set_exception(Refused("BadDeviceFailure"))
            raise
        else:
            answer.set_result(outcome)

    def _step_on_time(self) -> None:
        period = self.plant.usual_step / self._speed
        was_missed = self.frames_seen < self._frame_of_step
        self.plant.advance()
        values, now = self.plant.values(), time.perf_counter()
        late = now - self._due
        if late > period or was_missed:
            self._overruns, self._worst = self._overruns + 1, max(self._worst, late - period)
            if now >= self._next_warning:
                self._next_warning = now + _SECONDS_BETWEEN_WARNINGS
                how = f"by {late - period:.3g} s" if late > period else "in serving the clients"
                self._warn(
                    f"overrun at t = {self.plant.time:.12g} s, {how}; {self._overruns} so far"
                )
        # Time that is lost is not made up by a burst of steps, which a controller would not see.
        self._due = now if late > max(period, JITTER) else self._due
        self._due += self.plant.next_step / self._speed
        self._show(values)
        self._frame_of_step = self._frames if late <= period else 0  # none counts twice

    def _start_pace(self) -> None:
        self._due = time.perf_counter() + self.plant.next_step / self._speed

    def _show(self, values: list[Any]) -> None:
        state = "finished" if self.plant.finished and self._state != "failed" else self._state
        pace = self._speed, self._overruns, self._worst
        self._frames += 1
        self.frame = Frame(
            self._frames, values, (self.plant.time, state, *pace, [*self._snapshots])
        )
        self.on_frame()

    def summary(self) -> dict[str, float]:
        return {"factor": self._speed, "overruns": self._overruns, "worst_overrun": self._worst}

    def write(self, values: Sequence[tuple[Tag, Any]]) -> None:
        for tag, value in values:
            self.plant.write(tag, value)

    def pause(self) -> None:
        """Hold the run at the present instant."""
        self._state = "paused"

    def resume(self) -> None:
        """Go on against the wall clock."""
        if self._state == "paused":
            self._state = "running"
            self._start_pace()

    def set_speed(self, speed: float) -> None:
        """Run at so many simulated seconds per second."""
        if not 0 < speed < math.inf:
            raise Refused("BadOutOfRange")
        now = time.perf_counter()
        share = min(max((self._due - now) * self._speed / self.plant.next_step, 0.0), 1.0)
        self._due, self._speed = now + share * self.plant.next_step / speed, speed

    def step(self) -> float:
        """Take one step of a paused run, and return the new time."""
        if self._state != "paused":
            raise Refused("BadInvalidState")
        self.plant.advance()
        return self.plant.time

    def save(self, name: str) -> None:
        """Keep the present instant under a name, in the place of any of that name."""
        if not 0 < len(name) <= _LONGEST_NAME:
            raise Refused("BadOutOfRange")
        if name not in self._snapshots and len(self._snapshots) >= MOST_SNAPSHOTS:
            raise Refused("BadResourceUnavailable")
        self._snapshots[name] = self.plant.save()

    def restore(self, name: str) -> float:
        """Go to a saved instant, and return its time."""
        if name not in self._snapshots:
            raise Refused("BadNotFound")
        try:
            self.plant.go_back(self._snapshots[name])
        except CosimError as error:
            self._warn(f"{name!r} was not restored: {error}")
            raise Refused("BadInvalidState") from None
        finally:
            self._start_pace()
        return self.plant.time

    def stop(self) -> None:
        """End the run, and write its result."""
        self._state = "stopped"
