"""Model Exchange on FMPy's CVODE: the cross-check, and the way where there is no C compiler."""

from __future__ import annotations

import bisect
import ctypes
import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from fmpy.fmi1 import FMICallException
from fmpy.sundials import CVodeSolver, cvode

from cosim.fmi.bound_calls import BoundCalls
from cosim.fmi.exchange import (
    Exchange,
    exchange_tolerance,
    forced_stops,
    replace_states,
    reserve_history,
)
from cosim.fmi.instance import Terminated
from cosim.fmi.variables import Variable
from cosim.native.kernel import Status

_MAX_STEPS = 10_000_000
_MAX_FAILURES = 200
# CVODE gives up after 7, too few to close in on a jump that has no event, as out of a delay.
_MAX_ERROR_TEST_FAILURES = 100
# As many events within this share of a step are chatter.
_EVENT_BURST, _BURST_SHARE = 2000, 1e-4
# FMPy takes tolerance times nominal as the absolute tolerance, which is coarse for small states.
_ABSOLUTE_SHARE = 1e-3
# CVODE's own steps are not reported to the FMU, so a delay sees only these stops per step.
_DELAY_STOPS = 200
_CHATTER = "events chatter: a condition keeps switching. Give it hysteresis, or wrap it in noEvent"


class _Solver(CVodeSolver):  # type: ignore[misc]
    """Returns a failure to CVODE, where FMPy's callbacks would print it and carry on."""

    interrupt: BaseException | None = None
    failures = 0

    def _guarded(self, function: Callable[..., int], *arguments: Any) -> int:
        try:
            return function(*arguments)
        except FMICallException:
            # CVODE retries with a shorter step, and would creep towards a lasting fault for ever.
            self.failures += 1
            return 1 if self.failures < _MAX_FAILURES else -1
        except BaseException as error:
            self.interrupt = error
            return -1

    def set_option(self, name: str, value: Any) -> None:
        """For the setters that FMPy does not wrap."""
        cvode.sundials_cvode[f"CVodeSet{name}"](ctypes.c_void_p(self.cvode_mem), value)

    def f(self, *arguments: Any) -> int:
        return self._guarded(super().f, *arguments)

    def g(self, *arguments: Any) -> int:
        return self._guarded(super().g, *arguments)


class CvodeExchange(Exchange):
    runs_in_kernel = False
    _solver: _Solver | None = None
    _in_event_mode = False
    _next_event = math.inf

    def exit_initialization(self) -> None:
        super().exit_initialization()
        self._calls, self._in_event_mode = BoundCalls(self), True
        self._settle()
        reserve_history(self)
        self._stops = forced_stops(self)
        if self.options.states:
            replace_states(self)
            self._begin_event()
            self._settle()
        call = self.api.call

        def get_nominals(pointer: Any, n: int) -> None:
            call("get_nominals", pointer, n)
            nominals = np.ctypeslib.as_array(pointer, (n,))
            if self.runtime:  # OpenModelica gives every nominal as 1
                nominals[:] = self.declared_nominals()
            nominals[:] = _ABSOLUTE_SHARE * np.where(nominals == 0, 1, abs(nominals))

        def get_indicators(pointer: Any, n: int) -> None:
            if self.runtime:  # OpenModelica computes them from stale variables otherwise
                call("get", None, 0, None)
            call("get_indicators", pointer, n)

        with self.calling():
            self._solver = _Solver(
                nx=len(self.description.states),
                nz=self.description.n_indicators,
                get_x=lambda x, n: call("get_states", x, n),
                set_x=lambda x, n: call("set_states", x, n),
                get_dx=lambda dx, n: call("get_derivatives", dx, n),
                get_z=get_indicators,
                get_nominals=get_nominals,
                set_time=lambda t: call("set_time", t),
                input=SimpleNamespace(apply=lambda _: None),
                startTime=self.slave.time,
                maxStep=self.options.max_step,
                relativeTolerance=exchange_tolerance(self.description, self.options),
                maxNumSteps=_MAX_STEPS,
            )
        self._solver.set_option("MaxErrTestFails", ctypes.c_int(_MAX_ERROR_TEST_FAILURES))

    def _begin_event(self) -> None:
        if not self._in_event_mode:
            self._in_event_mode = True
            with self.calling():
                self.api.call("enter_event_mode")

    def _settle(self) -> None:
        if not self._in_event_mode:
            return
        self._in_event_mode = False
        self.check(self._calls.settle(), "an event")
        self._next_event = self._calls.next_event(self.slave.time)

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        self._settle()
        return super().get(variables)

    def set(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        if self._solver:
            self._begin_event()
        super().set(variables, values)

    def step(self, t: float, end: float) -> None:
        slack = 8 * math.ulp(end) + 1e-11 * (end - t)
        stride = (end - t) / _DELAY_STOPS if self.archive.interpolates_delay else math.inf
        restart, events, burst_start = True, 0, t
        while True:
            self._settle()
            goal = self._next_event if self._next_event <= end + slack else end
            if self.slave.time >= goal:
                return
            stop = self._stops[bisect.bisect(self._stops, self.slave.time + slack)]
            if stop < goal - slack:
                goal = stop
            if self.slave.time + 1.5 * stride < goal:
                goal = self.slave.time + stride
            with self.calling():
                restart = self._integrate(goal, restart, slack)
            if restart:
                self._begin_event()
                if self.slave.time - burst_start > _BURST_SHARE * (end - t):
                    events, burst_start = 0, self.slave.time
                if (events := events + 1) > _EVENT_BURST:
                    self.fail(Status.ERROR, _CHATTER, self.slave.time)

    def _integrate(self, goal: float, restart: bool, slack: float) -> bool:
        """Integrate towards `goal`, and say whether there is an event."""
        solver, time, crossed = self._solver, self.slave.time, False
        assert solver is not None
        if goal - time > slack:  # CVODE refuses a span as short as rounding
            if restart:
                solver.reset(time)
            # Without a stop time it evaluates the model past the goal, with the wrong inputs.
            solver.set_option("StopTime", ctypes.c_double(goal))
            solver.failures = 0
            try:
                _, roots, goal = solver.step(time, goal)
            except RuntimeError as error:
                if solver.interrupt:
                    raise solver.interrupt from None
                self.fail(Status.ERROR, str(error), time)
            crossed = bool(roots.any())
        self.slave.time = goal
        self.api.call("set_time", goal)
        stepped = ends = False
        if self.capabilities.needs_completed_step:
            stepped, ends = self.api.fmu.completedIntegratorStep(not self.slave.may_roll_back)
        if ends:
            raise Terminated(self.name, goal, self._reason())
        return crossed or stepped or goal >= self._next_event

    def save(self) -> None:
        self._settle()
        super().save()
        self._memory = (self.slave.time, self._next_event)

    def restore(self) -> None:
        self._settle()
        super().restore()
        self.slave.time, self._next_event = self._memory
