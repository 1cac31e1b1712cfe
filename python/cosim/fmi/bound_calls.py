"""FMI calls with their arguments bound in advance, for code that evaluates a model very often.

A call takes no arguments and returns the FMI status. Data goes through NumPy buffers.
"""

from __future__ import annotations

import ctypes
import functools
import math
from collections.abc import Callable, Sequence
from ctypes import byref, c_bool, c_double, c_int, c_size_t, c_uint, c_void_p
from typing import Any

import numpy as np
from fmpy.fmi2 import fmi2EventInfo
from numpy.typing import NDArray

from cosim.fmi.instance import Instance
from cosim.fmi.variables import Variable
from cosim.native.kernel import MAX_EVENT_ITERATIONS, Status, c_array

Array = NDArray[np.float64]
Call = Callable[[], int]
_Function = ctypes.PYFUNCTYPE(c_int)
_WARNING = int(Status.WARNING)


class _EventInfo3(ctypes.Structure):
    """The results of fmi3UpdateDiscreteStates, under their names in FMI 2."""

    _fields_ = [(name, c_bool if kind is c_int else kind) for name, kind in fmi2EventInfo._fields_]


class Packed:
    """Variables as FMI carries them. An array travels whole, so `index` finds each in `buffer`."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        offsets: dict[int, int] = {}
        size = 0
        for each in variables:
            if each.reference not in offsets:
                offsets[each.reference] = size
                size += each.array_size or 1
        self.references = c_array(c_uint, list(offsets))
        self.buffer = np.zeros(size)
        self.index = np.array([offsets[v.reference] + v.element for v in variables], np.intp)


class BoundCalls:
    """The calls of one instance of FMI 2 or 3. Co-Simulation has only those of an event."""

    def __init__(self, instance: Instance) -> None:
        self._api, self._slave = instance.api, instance.slave
        self._fmi3 = instance.description.version == 3
        self.time = c_double()
        self.states = np.zeros(len(instance.description.states))
        vector = (_pointer(self.states), c_size_t(len(self.states)))
        self.set_time = self._bind("set_time", self.time)
        self.set_states = self._bind("set_states", *vector) if len(self.states) else int
        self.get_states = self._bind("get_states", *vector) if len(self.states) else int
        self.enter_event_mode = self._bind("enter_event_mode")
        self.enter_continuous_mode = self._bind("enter_continuous_mode")
        self._runtime = instance.runtime
        event: Any = _EventInfo3() if self._fmi3 else fmi2EventInfo()
        self._event = event
        places = [byref(event, getattr(_EventInfo3, name).offset) for name, _ in event._fields_]
        self.update_discrete = self._bind("update_discrete", *places[: None if self._fmi3 else 1])

    def settle(self, *, may_end: bool = True) -> int:
        """Iterate an open event to its end, and return to continuous time.

        This is the twin of `slave_settle` in native/c/kernel/exchange.c. Without `may_end`, as at
        a point that is only tried, the model's wish to terminate is passed over.
        """
        event = self._event
        for _ in range(MAX_EVENT_ITERATIONS):
            if (status := self.update_discrete()) > _WARNING:
                return status
            if may_end and (event.terminateSimulation or self._takes_end_flag()):
                return Status.TERMINATED
            if not event.newDiscreteStatesNeeded:
                return self.enter_continuous_mode()
        return Status.EVENTS_ENDLESS

    def _takes_end_flag(self) -> bool:
        return bool(self._runtime and self._runtime.take_end_flag())

    def next_event(self, now: float) -> float:
        """The time event that the last `settle` was told of."""
        event = self._event
        return (
            event.nextEventTime
            if event.nextEventTimeDefined and event.nextEventTime > now
            else math.inf
        )

    def initialization(self, start: float) -> tuple[Call, Call, Call, Call]:
        """The calls that reset, set up, and enter and leave initialisation."""
        no = c_bool(False) if self._fmi3 else c_int(0)
        span = (no, c_double(), c_double(start), no, c_double())
        return (
            self._bind("Reset"),
            int if self._fmi3 else self._bind("SetupExperiment", *span),
            self._bind("EnterInitializationMode", *(span if self._fmi3 else ())),
            self._bind("ExitInitializationMode"),
        )

    def _bind(self, name: str, *arguments: Any) -> Call:
        api = self._api
        known = name in api.functions
        address = getattr(self._slave, name) if known else api.library.address(api.prefix + name)
        # Without argument types, ctypes passes these objects on as they are.
        function = _Function(address or 0)
        return functools.partial(function, c_void_p(api.fmu.component), *arguments)

    def _transfer(self, name: str, packed: Packed) -> Call:
        if not len(packed.buffer):
            return int
        references = (packed.references, c_size_t(len(packed.references)))
        return self._bind(name, *references, *self._sized(packed.buffer))

    def _sized(self, values: Array) -> tuple[Any, ...]:
        return (_pointer(values), c_size_t(len(values))) if self._fmi3 else (_pointer(values),)

    def getter(self, packed: Packed) -> Call:
        return self._transfer("get", packed)

    def setter(self, packed: Packed) -> Call:
        return self._transfer("set", packed)

    def derivative(self, unknowns: Packed, known: Variable, result: Array) -> Call:
        """Writes the partial derivatives of `unknowns` by `known` into `result`."""
        seed = np.zeros(known.array_size or 1)
        seed[known.element] = 1
        return self._derivative(unknowns, c_array(c_uint, [known.reference]), seed, result)

    def derivative_along(self, unknowns: Packed, knowns: Packed) -> Call:
        """From changes in the buffer of `knowns` to those in the buffer of `unknowns`."""
        return self._derivative(unknowns, knowns.references, knowns.buffer, unknowns.buffer)

    def _derivative(self, unknowns: Packed, knowns: Any, seed: Array, result: Array) -> Call:
        return self._bind(
            "GetDirectionalDerivative",
            *(unknowns.references, c_size_t(len(unknowns.references))),
            *(knowns, c_size_t(len(knowns))),
            *self._sized(seed),
            *self._sized(result),
        )


def _pointer(values: Array) -> Any:
    """It keeps the array alive."""
    return values.ctypes.data_as(c_void_p)
