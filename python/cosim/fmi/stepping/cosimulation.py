"""A Co-Simulation step, through discards, early returns and events."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from cosim.errors import FatalError, SimulationError
from cosim.fmi.instance import Terminated
from cosim.fmi.stepping.events import PythonEvents, slack_of
from cosim.fmi.variables import Variable
from cosim.native.kernel import Status

Lesson = Literal["forbids get after set", "hides its inputs", "discards steps"]
"""What no description declares, and an FMU shows only by a failure that ends its instance."""

_MAX_HALVINGS = 20
_CHANGES_WATCHED = 50
_UNFINISHED = (Status.DISCARD, Status.TERMINATED, Status.RETURNED_EARLY)


class Relaunch(Exception):
    """The run must begin again, with new instances that are treated as the lesson says."""

    def __init__(self, component: str, lesson: Lesson) -> None:
        super().__init__(component, lesson)
        self.component, self.lesson = component, lesson


class CoSimulation(PythonEvents):
    interface = "co-simulation"
    _expects_discards = False
    _watched: Sequence[Variable] = ()
    _last_inputs: Mapping[str, Any] = {}
    unanswered = 0
    """How many changes of the inputs have left the watched outputs unmoved, if all have."""

    def _overshoots(self) -> bool:
        exact = ((self.options.step or 0.0) * 2**20).is_integer()
        return not (self.capabilities.variable_step or exact)

    def enter_initialization(self, start: float) -> None:
        if not self.capabilities.variable_step:
            self.slave.fixed_step = self.options.step or 0
        super().enter_initialization(start)

    def expect_discards(self) -> None:
        """Keep the state before each step: FMI 2 allows no other way on after a discard."""
        self._expects_discards, self.runs_in_kernel = True, False

    def refuses_get_after_set(self, given: Variable, output: Variable) -> bool:
        """Try it with the value that `given` has already. A refusal ends the instance."""
        value = self._last_inputs.get(given.name, self._given.get(given, given.start))
        if value is None:
            return False
        self._read([output])
        try:
            with self.trying():
                self._write([given], [value])
                self._read([output])
        except FatalError:
            raise
        except SimulationError:
            return True
        return False

    def watch(self, outputs: Sequence[Variable]) -> None:
        """See whether any of these follows a change of the inputs before the next step."""
        self._watched, self.slave.watched = outputs, True

    def set(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        if self._initialized and not self.slave.watched:
            self._deliver(variables, values)
            return
        last = self._last_inputs
        given = {each.name: value for each, value in zip(variables, values, strict=True)}
        self._last_inputs = {**last, **given}
        changed = any(given[v.name] != last.get(v.name, v.start) for v in variables)
        before = self.get(self._watched) if changed and self._initialized else None
        self._deliver(variables, values)
        if before is not None:
            self.unanswered = self.unanswered + 1 if self.get(self._watched) == before else 0
            self.slave.watched = 0 < self.unanswered < _CHANGES_WATCHED

    def _deliver(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        super().set(variables, values)

    def _memory(self) -> dict[str, Any]:
        watch = (self.slave.watched, self.unanswered, dict(self._last_inputs))
        return super()._memory() | {"watch": watch}

    def _recall(self, memory: Mapping[str, Any]) -> None:
        super()._recall(memory)
        self.slave.watched, self.unanswered, self._last_inputs = memory["watch"]

    def _advance(self, t: float, end: float) -> None:
        status, target = self._attempt(t, end)
        if status > Status.WARNING or self.runtime or self.capabilities.event_mode:
            self._complete(status, t, target, end)
        self.slave.time = end

    def finish_step(self, status: int, t: float, end: float) -> None:
        if status == Status.LEFT_TO_PYTHON:
            self._advance(t, end)
        elif status == Status.EVENTS_ENDLESS:
            self.check(status, "an event")
        else:
            self._complete(status, t, end, end)

    def _attempt(self, t: float, target: float) -> tuple[int, float]:
        """The status of one call, and its target, which a time event may have brought nearer."""
        self.settle()
        slave = self.slave
        if slave.next_event < target - slack_of(t, target):
            if self.capabilities.variable_step:
                target = max(slave.next_event, math.nextafter(t, math.inf))
            elif self.clocks and self.clocks.next_tick < target - 1e-9 * (target - t):
                self.fail(
                    Status.ERROR, "a clock ticks inside a step that the FMU cannot shorten", t
                )
        if self._expects_discards:
            self._keep_state("discard")
        return self.api.do_step(t, target, slave), target

    def _complete(self, status: int, t: float, target: float, end: float) -> None:
        """Go on to `end`, after a call from `t` to `target` has come back with `status`."""
        if self.runtime and self.runtime.take_end_flag():
            raise Terminated(self.name, end, self._reason())
        length, stalls = end - t, 0
        while True:
            reached = self._time_reached(status, t, target)
            if status != Status.DISCARD:
                self._handle_event(status, t, reached)
            elif self.description.version == 2 and self.capabilities.rolls_back:
                self._take_back_discarded_step(t, end)
                length, reached = reached - t if t < reached < target else (target - t) / 2, t
            elif reached <= t:
                length = (target - t) / 2
            if reached >= end - 1e-9 * (end - t):
                return
            stalls = 0 if reached > t else stalls + 1
            if math.isnan(reached) or not self.capabilities.variable_step or stalls > _MAX_HALVINGS:
                self.fail(status, f"the FMU discarded the step to t = {end:.12g} s", t)
            t = max(t, reached)
            status, target = self._attempt(t, end if t + 1.001 * length >= end else t + length)

    def _time_reached(self, status: int, t: float, target: float) -> float:
        """Not a number if the FMU does not say."""
        if status <= Status.WARNING or status == Status.EVENT_NEEDED:
            return target
        if status not in _UNFINISHED:
            self.fail(status, f"the step to t = {target:.12g} s failed", t)
        reached, ended = self.api.progress(status, t, self.slave)
        if ended:
            raise Terminated(self.name, t if reached is None else reached, self._reason())
        return math.nan if reached is None else reached

    def _handle_event(self, status: int, t: float, reached: float) -> None:
        slave = self.slave
        slave.time = reached
        if status > Status.WARNING or slave.next_event <= reached + slack_of(t, reached):
            self.begin_event()
            self.settle()

    def _take_back_discarded_step(self, t: float, end: float) -> None:
        if not self.capabilities.variable_step:
            self.fail(Status.DISCARD, f"the FMU discarded the step to t = {end:.12g} s", t)
        if not self._expects_discards:
            raise Relaunch(self.name, "discards steps")
        self._put_back_state("discard")
