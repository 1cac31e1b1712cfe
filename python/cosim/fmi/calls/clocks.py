"""The clocks of FMI 3.

They take the place of fmi3UpdateDiscreteStates, and announce their ticks as time events. So every
solver, and Co-Simulation, ticks them by the event handling that it has anyway.
"""

from __future__ import annotations

import contextlib
import ctypes
import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from cosim.errors import InputError, SimulationError
from cosim.fmi.description import Clock, Description
from cosim.fmi.variables import Variable
from cosim.native.kernel import Slave, Status, address

_Update = ctypes.PYFUNCTYPE(
    ctypes.c_int, ctypes.c_void_p, *[ctypes.POINTER(ctypes.c_bool)] * 5,
    ctypes.POINTER(ctypes.c_double),
)  # fmt: skip
_PERIODIC = ("constant", "fixed", "tunable")
_NOT_YET_KNOWN, _CHANGED = 0, 2


@dataclass
class _Plan:
    """A time-based clock ticks next at `origin + count * interval`, which no sum can spoil."""

    origin: float = math.inf
    interval: float = 0.0
    count: int = 0

    @property
    def next(self) -> float:
        return self.origin + self.count * self.interval

    def falls_before(self, time: float) -> bool:
        return self.next < time - self._slack(time)

    def is_due(self, time: float) -> bool:
        return self.next <= time + self._slack(time)

    def _slack(self, time: float) -> float:
        return 1e-9 * self.interval + 16 * math.ulp(time)


class Clocks:
    """Clocked variables may be touched only during a tick, so their values are held here."""

    def __init__(
        self,
        description: Description,
        fmu: Any,
        slave: Slave,
        read: Callable[[Sequence[Variable]], list[Any]],
        write: Callable[[Sequence[Variable], Sequence[Any]], None],
    ) -> None:
        self._fmu, self._slave, self._read, self._write = fmu, slave, read, write
        self._clocks = {each.variable.reference: each for each in description.clocks}
        own = [v for v in description.variables.values() if v is v.original]
        self._clocked = [each for each in own if each.clocks and each.type != "Clock"]
        self._initial = [each for each in self._clocked if each in description.initial_unknowns]
        self._held = {each.name: _start(each) for each in own if _is_held(each)}
        self._plans = {
            reference: _Plan()
            for reference, each in self._clocks.items()
            if each.timing not in ("triggered", "output")
        }
        self._owed = {r: 0 for r, each in self._clocks.items() if each.timing == "triggered"}
        self._started = self._released = False
        self._horizon, self._stop = -math.inf, math.inf
        self._failure: BaseException | None = None
        self._own_update = _Update(slave.update_discrete)
        self._callback = _Update(self._update)
        slave.update_discrete = address(self._callback)

    def start(self, stop: float | None) -> None:
        """The last thing to do in initialisation mode."""
        self._fetch(self._initial)
        self._started, self._stop = True, math.inf if stop is None else stop
        for reference in self._plans:
            self._plans[reference] = self._first_plan(self._clocks[reference])

    def _first_plan(self, clock: Clock) -> _Plan:
        start, references = self._slave.time, (ctypes.c_uint * 1)(clock.variable.reference)
        if clock.timing not in _PERIODIC:
            interval, qualifier = self._ask_interval(references[0])
            return _Plan() if qualifier == _NOT_YET_KNOWN else _Plan(start, interval, 1)
        shift = (ctypes.c_double * 1)(clock.shift)
        if clock.interval is None:
            interval = self._ask_interval(references[0])[0]
            self._fmu.getShiftDecimal(references, shift)
        else:
            interval = clock.interval
            if clock.timing != "constant":
                with contextlib.suppress(InputError):  # without the function, the default holds
                    self._fmu.setIntervalDecimal(references, (ctypes.c_double * 1)(interval))
        return _Plan(start + shift[0], _positive(interval, clock))

    def _ask_interval(self, reference: int) -> tuple[float, int]:
        interval, qualifier = (ctypes.c_double * 1)(), (ctypes.c_int * 1)()
        self._fmu.getIntervalDecimal((ctypes.c_uint * 1)(reference), interval, qualifier)
        return interval[0], qualifier[0]

    def read(self, variables: Sequence[Variable]) -> list[Any]:
        if not self._started:
            self._fetch(self._initial)
        free = iter(self._read([each for each in variables if not _is_held(each)]))
        return [self._held[v.original.name] if _is_held(v) else next(free) for v in variables]

    def write(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        """A triggered clock ticks as often as its value rises."""
        direct = {}
        for variable, value in zip(variables, values, strict=True):
            name = variable.original.name
            if variable.type == "Clock":
                self._owed[variable.reference] += max(value - self._held[name], 0)
            elif not (variable.clocks and self._started):
                direct[variable] = value
            if _is_held(variable):
                self._held[name] = value
        self._write(list(direct), list(direct.values()))

    def allow_ticks_before(self, end: float) -> None:
        """Those at `end` itself wait for the inputs of that instant."""
        self._horizon, self._released = end, False

    def release_due_ticks(self) -> bool:
        """Let the next event carry out the ticks of this instant, and say if there are any."""
        self._released = bool(self._due(released=True))
        return self._released

    def _due(self, *, released: bool) -> list[int]:
        now, horizon = self._slave.time, self._stop if released else self._horizon
        timed = [
            reference
            for reference, plan in self._plans.items()
            if plan.is_due(now) and (horizon == math.inf or plan.falls_before(horizon))
        ]
        return timed + [reference for reference, owed in self._owed.items() if owed and released]

    def _update(self, instance: Any, again: Any, *results: Any) -> int:
        try:
            ticking = self._activate()
            status: int = self._own_update(instance, again, *results)
            if status <= Status.WARNING:
                self._plan_after(ticking)
                self._announce(again, *results[-2:])
        except BaseException as error:  # it cannot pass through C
            self._failure = error
            return Status.ERROR
        return status

    def raise_failure(self) -> None:
        """Raise what has made an event fail here, if anything has."""
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _activate(self) -> set[int]:
        active = set(due := self._due(released=self._released))
        if due:
            self._fmu.setClock(due, [True] * len(due))
            self._send(active)
        for reference, clock in self._clocks.items():
            within = clock.variable.clocks
            if clock.timing != "output" or (within and not within & active):
                continue
            if self._fmu.getClock([reference])[0]:
                active.add(reference)
                self._send({reference})
        self._fetch([v for v in self._clocked if v.clocks & active and v.causality != "input"])
        for reference in active:
            if reference in self._owed:
                self._owed[reference] -= 1
            else:
                self._held[self._clocks[reference].variable.name] += 1
        return active

    def _send(self, active: Collection[int]) -> None:
        given = [
            v for v in self._clocked if v.causality == "input" and v.clocks.intersection(active)
        ]
        self._write(given, [self._held[each.name] for each in given])

    def _fetch(self, variables: Sequence[Variable]) -> None:
        self._held.update(zip([v.name for v in variables], self._read(variables), strict=True))

    def _plan_after(self, ticked: Collection[int]) -> None:
        for reference, plan in self._plans.items():
            clock = self._clocks[reference]
            if reference in ticked:
                plan.count += 1
                if clock.timing not in _PERIODIC:
                    plan.origin = math.inf
            if clock.timing == "tunable" and clock.interval is None:
                interval, qualifier = self._ask_interval(reference)
                if qualifier == _CHANGED and interval != plan.interval:
                    if plan.count:  # it counts from the last tick
                        plan.origin, plan.count = plan.next - plan.interval, 1
                    plan.interval = _positive(interval, clock)
                    if plan.falls_before(self._slave.time):
                        plan.origin, plan.count = self._slave.time, 0
            elif clock.timing == "countdown" or (
                clock.timing == "changing" and reference in ticked
            ):
                interval, qualifier = self._ask_interval(reference)
                if qualifier == _CHANGED or clock.timing == "changing":
                    plan.origin, plan.interval, plan.count = self._slave.time, interval, 1

    def _announce(self, again: Any, is_timed: Any, next_event: Any) -> None:
        now = self._slave.time
        if self._due(released=self._released):
            again[0] = True
        elif not again[0]:
            self._released = False
        times = [plan.next for plan in self._plans.values() if not plan.is_due(now)]
        if is_timed[0] and next_event[0] > now:
            times.append(next_event[0])
        is_timed[0], next_event[0] = True, min(times, default=math.inf)

    @property
    def next_tick(self) -> float:
        return min((plan.next for plan in self._plans.values()), default=math.inf)

    def memory(self) -> tuple[Any, ...]:
        plans = {reference: astuple(plan) for reference, plan in self._plans.items()}
        return dict(self._held), dict(self._owed), plans, self._horizon

    def recall(self, memory: Sequence[Any]) -> None:
        held, owed, plans, self._horizon = memory
        self._held, self._owed, self._released = dict(held), dict(owed), False
        self._plans = {reference: _Plan(*plan) for reference, plan in plans.items()}


def _is_held(variable: Variable) -> bool:
    return variable.type == "Clock" or bool(variable.clocks)


def _start(variable: Variable) -> Any:
    if variable.start is not None:
        return variable.start
    return variable.coerce("" if variable.is_text else 0)


def _positive(interval: float, clock: Clock) -> float:
    if not 0 < interval < math.inf:
        raise SimulationError(f"the clock {clock.variable.name} has an interval of {interval:g} s")
    return interval
