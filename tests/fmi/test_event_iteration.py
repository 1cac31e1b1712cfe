"""The event iteration stands twice, in C and in Python. Both meet the same scripted model."""

import ctypes
import math

import pytest
from fmpy.fmi2 import fmi2EventInfo

import cosim
from cosim.fmi.bound_calls import BoundCalls
from cosim.native.kernel import Status, address, load_kernel
from support.probe import probe


def in_c(instance, update):
    kind = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(fmi2EventInfo))
    callback = kind(lambda _, info: update(info.contents))
    instance.slave.update_discrete = address(callback)
    return load_kernel().slave_settle(ctypes.addressof(instance.slave)), instance.slave.next_event


def in_python(instance, update):
    calls = BoundCalls(instance)
    calls.update_discrete = lambda: update(calls._event)
    return calls.settle(), calls.next_event(instance.slave.time)


@pytest.mark.parametrize("settle", [in_c, in_python])
@pytest.mark.parametrize(
    ("needed", "last", "status", "next_event"),
    [
        (1, {}, Status.OK, math.inf),
        (1000, {"nextEventTimeDefined": True, "nextEventTime": 7}, Status.OK, 7),
        (2, {"nextEventTimeDefined": True, "nextEventTime": 0}, Status.OK, math.inf),
        (1001, {}, Status.EVENTS_ENDLESS, None),
        (3, {"terminateSimulation": True, "newDiscreteStatesNeeded": 1}, Status.TERMINATED, None),
        (3, Status.ERROR, Status.ERROR, None),
    ],
)
def test_both_iterations_end_alike(settle, needed, last, status, next_event):
    rounds = []

    def update(info):
        rounds.append(info)
        instance.api.fmu.newDiscreteStates()  # for the referee
        info.newDiscreteStatesNeeded = len(rounds) < needed
        if len(rounds) == needed:
            if last == Status.ERROR:
                return last
            for field, value in last.items():
                setattr(info, field, value)
        return Status.OK

    with cosim.FMU(probe(), solver="native").resolve().instantiate("plant") as instance:
        instance.enter_initialization(0)
        instance.exit_initialization()
        instance.set([], [])
        found, planned = settle(instance, update)
    assert (found, len(rounds)) == (status, min(needed, 1000))
    assert next_event in (None, planned)
