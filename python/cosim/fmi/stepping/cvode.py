"""Model Exchange on FMPy's CVODE: the cross-check, and the way where there is no C compiler."""

from __future__ import annotations

import bisect
import ctypes
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from fmpy.fmi1 import FMICallException

from cosim.errors import SimulationError
from cosim.fmi.instance import Terminated
from cosim.fmi.stepping.events import PythonEvents, slack_of
from cosim.fmi.stepping.exchange import (
    exchange_tolerance,
    forced_stops,
    replace_states,
    reserve_history,
    watch_windows,
)
from cosim.native.kernel import Status
from cosim.native.sundials import CVodeSolver, cvode

_MAX_STEPS = 10_000_000
_MAX_FAILURES = 200
# CVODE gives up after 7, too few to close in on a jump that has no event, as out of a delay.
_MAX_ERROR_TEST_FAILURES = 100
# As many events within this share of a step are chatter.
_EVENT_BURST, _BURST_SHARE = 2000, 1e-4
# FMPy takes tolerance times nominal as the absolute tolerance, which is coarse for small states.
_ABSOLUTE_SHARE = 1e-3
# A delay is interpolated between accepted steps, so there are at least as many in each step.
_DELAY_STOPS = 200
_ONE_STEP = 2
_CHATTER = "events chatter: a condition keeps switching. Give it hysteresis, or wrap it in noEvent"


class _Solver(CVodeSolver):  # type: ignore[misc]
    """Returns a failure to CVODE, where FMPy's callbacks would print it and carry on."""

    interrupt: BaseException | None = None
    failures = 0

    def _guarded(self, function: Callable[..., int], *arguments: Any) -> int:
        if self.interrupt:
            return -1
        try:
            return function(*arguments)
        except FMICallException as error:
            # CVODE retries with a shorter step, and would creep towards a lasting fault for ever.
            self.failures += 1
            if error.status == Status.FATAL or error.function.endswith("SetTime"):
                self.interrupt = error
            return -1 if self.interrupt or self.failures >= _MAX_FAILURES else 1
        except BaseException as error:
            self.interrupt = error
            return -1

    def set_option(self, name: str, value: Any) -> None:
        """For the setters that FMPy does not wrap."""
        cvode.sundials_cvode[f"CVodeSet{name}"](ctypes.c_void_p(self.cvode_mem), value)

    def one_step(self, goal: float) -> tuple[float, bool]:
        """The time reached, at which the FMU is left, and whether an indicator has crossed."""
        reached = ctypes.c_double()
        flag = cvode.CVode(self.cvode_mem, goal, self.x, ctypes.byref(reached), _ONE_STEP)
        if flag < 0:
            interrupt, self.interrupt = self.interrupt, None
            raise interrupt or RuntimeError(f"CVODE failed: {self.error_info[-1]}")
        self.set_time(reached.value)
        if not self.discrete:
            self.set_x(self.px, self.nx)
        return reached.value, flag == cvode.CV_ROOT_RETURN

    def f(self, *arguments: Any) -> int:
        return self._guarded(super().f, *arguments)

    def g(self, *arguments: Any) -> int:
        return self._guarded(super().g, *arguments)


class CvodeExchange(PythonEvents):
    interface = "model-exchange"
    runs_in_kernel = False
    _solver: _Solver

    def exit_initialization(self) -> None:
        super().exit_initialization()
        reserve_history(self)
        self._stops = forced_stops(self)
        watch_windows(self, takes_hints=False)
        if self.options.states or self.options.past:
            replace_states(self)
            self.begin_event()
            self.settle()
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
            )
        self._solver.set_option("MaxErrTestFails", ctypes.c_int(_MAX_ERROR_TEST_FAILURES))

    def _advance(self, t: float, end: float) -> None:
        slave, slack = self.slave, slack_of(t, end)
        stride = (end - t) / _DELAY_STOPS if self.archive.interpolates_delay else math.inf
        restart, events, burst_start = True, 0, t
        while True:
            self.settle()
            goal = slave.next_event if slave.next_event <= end + slack else end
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
                self.begin_event()
                if self.slave.time - burst_start > _BURST_SHARE * (end - t):
                    events, burst_start = 0, self.slave.time
                if (events := events + 1) > _EVENT_BURST:
                    self.fail(Status.ERROR, _CHATTER, self.slave.time)

    def _integrate(self, goal: float, restart: bool, slack: float) -> bool:
        """Integrate towards `goal`, and say whether there is an event."""
        solver, slave = self._solver, self.slave
        if goal - slave.time <= slack:  # CVODE refuses a span as short as rounding
            self.api.call("set_time", goal)
            return self._complete_step(goal) or goal >= slave.next_event
        if restart:
            solver.reset(slave.time)
        # Without a stop time it evaluates the model past the goal, with the wrong inputs.
        solver.set_option("StopTime", ctypes.c_double(goal))
        solver.failures = 0
        for _ in range(_MAX_STEPS):
            try:
                reached, crossed = solver.one_step(goal)
            except RuntimeError as error:
                self.fail(Status.ERROR, str(error), slave.time)
            except FMICallException as error:
                slave.lost = error.status
                self.fail(error.status, "the solver's step failed", slave.time)
            if self._complete_step(reached) or crossed:
                return True
            if reached >= goal:
                return bool(goal >= slave.next_event)
        raise SimulationError(f"CVODE took {_MAX_STEPS} steps without arriving", time=slave.time)

    def _complete_step(self, time: float) -> bool:
        """Tell the FMU of an accepted step, and say whether it asks for an event."""
        self.slave.time = time
        if not self.capabilities.needs_completed_step:
            return False
        event, ends = self.api.fmu.completedIntegratorStep(not self.slave.may_roll_back)
        if ends:
            raise Terminated(self.name, time, self._reason())
        return bool(event)
