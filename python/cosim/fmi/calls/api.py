"""The calls that differ between FMI 1, 2 and 3, behind one set of names.

Methods raise FMPy's `FMICallException`; `Instance` turns that into our errors.
"""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Sequence
from typing import Any, ClassVar

from fmpy import fmi1, fmi2
from fmpy.fmi1 import FMICallException

from cosim.fmi.binaries import Library
from cosim.fmi.description import Capabilities, Interface
from cosim.fmi.log import LOGGER, Log
from cosim.native.kernel import Slave, Status


class Fmi2:
    # For each field of the kernel's Slave, the FMI function that fills it.
    prefix: ClassVar[str] = "fmi2"
    functions: ClassVar[dict[str, str]] = {
        "get": "GetReal",
        "set": "SetReal",
        "do_step": "DoStep",
        "set_time": "SetTime",
        "set_states": "SetContinuousStates",
        "get_states": "GetContinuousStates",
        "get_derivatives": "GetDerivatives",
        "get_indicators": "GetEventIndicators",
        "get_nominals": "GetNominalsOfContinuousStates",
        "completed_step": "CompletedIntegratorStep",
        "enter_event_mode": "EnterEventMode",
        "update_discrete": "NewDiscreteStates",
        "enter_continuous_mode": "EnterContinuousTimeMode",
    }

    def __init__(
        self, library: Library, interface: Interface, capabilities: Capabilities, log: Log
    ) -> None:
        self.fmu = library.wrapper(log.instance_name)
        self.library, self.capabilities, self._log = library, capabilities, log
        self._exchange = interface == "model-exchange"

    def instantiate(self) -> None:
        callbacks = self._log.callbacks(2)
        self.fmu.instantiate(callbacks=callbacks, loggingOn=LOGGER.isEnabledFor(logging.DEBUG))

    def fill(self, slave: Slave) -> None:
        """Give the kernel this instance and its functions."""
        slave.instance = self.fmu.component
        slave.fmi3 = self.prefix == "fmi3"
        wanted = {"get", "set", "do_step"}
        if self._exchange:
            wanted = set(self.functions) - {"do_step"}
            if not self.capabilities.needs_completed_step:
                wanted.remove("completed_step")
        elif self.capabilities.event_mode:
            wanted |= {"enter_event_mode", "update_discrete"}
            slave.enter_continuous_mode = self.library.address("fmi3EnterStepMode")
        for field in wanted:
            setattr(slave, field, self.library.address(self.prefix + self.functions[field]))

    def call(self, field: str, *arguments: Any) -> None:
        """Call the function that `functions` names, with C arguments."""
        getattr(self.fmu, self.prefix + self.functions[field])(self.fmu.component, *arguments)

    def set_up(self, start: float, stop: float | None, tolerance: float | None) -> None:
        self.fmu.setupExperiment(tolerance=tolerance, startTime=start, stopTime=stop)

    def enter_initialization(
        self, start: float, stop: float | None, tolerance: float | None
    ) -> None:
        self.fmu.enterInitializationMode()

    def exit_initialization(self) -> None:
        self.fmu.exitInitializationMode()

    def get(self, kind: str, references: Sequence[int], count: int) -> list[Any]:
        values = getattr(self.fmu, "get" + kind.replace("Enumeration", "Integer"))(references)
        if kind == "String":
            return [(value or b"").decode(errors="replace") for value in values]
        return [bool(value) for value in values] if kind == "Boolean" else list(values)

    def set(self, kind: str, references: Sequence[int], values: Sequence[Any]) -> None:
        getattr(self.fmu, "set" + kind.replace("Enumeration", "Integer"))(references, values)

    def do_step(self, t: float, end: float, slave: Slave) -> int:
        """Step as the kernel does, and return its status."""
        try:
            self.call("do_step", t, _length(t, end, slave), self._step_flag(slave))
        except FMICallException as error:
            return int(error.status)
        return Status.OK

    def _step_flag(self, slave: Slave) -> Any:
        return not slave.may_roll_back

    def progress(self, status: int, t: float, slave: Slave) -> tuple[float | None, bool]:
        """After an unfinished step from `t`: the time reached, and whether the model has ended."""
        reached, ended = None, False
        with contextlib.suppress(FMICallException):
            ended = self.fmu.getBooleanStatus(fmi2.fmi2Terminated)
        with contextlib.suppress(FMICallException):
            reached = self.fmu.getRealStatus(fmi2.fmi2LastSuccessfulTime)
        return reached, ended

    def set_input_slopes(self, references: Sequence[int], slopes: Sequence[float]) -> None:
        self.fmu.setRealInputDerivatives(references, [1] * len(references), slopes)

    def get_state(self) -> Any:
        return self.fmu.getFMUstate()

    def set_state(self, state: Any) -> None:
        self.fmu.setFMUstate(state)

    def free_state(self, state: Any) -> None:
        self.fmu.freeFMUstate(state)

    def serialize(self, state: Any) -> bytes:
        return bytes(self.fmu.serializeFMUstate(state))

    def deserialize(self, data: bytes) -> Any:
        return self.fmu.deSerializeFMUstate(data)

    def free(self) -> None:
        # Not FMPy's freeInstance, which also unloads the library.
        getattr(self.fmu, self.prefix + "FreeInstance")(self.fmu.component)


class Fmi1(Fmi2):
    """Co-Simulation only. It has no initialisation mode, so the first read initialises it."""

    prefix = "fmi1"
    _pending_span: tuple[float, float | None] | None = None

    def instantiate(self) -> None:
        callbacks = self._log.callbacks(1)
        self.fmu.instantiate(functions=callbacks, loggingOn=LOGGER.isEnabledFor(logging.DEBUG))

    def set_up(self, start: float, stop: float | None, tolerance: float | None) -> None:
        """FMI 1 has no such call."""

    def enter_initialization(
        self, start: float, stop: float | None, tolerance: float | None
    ) -> None:
        self._pending_span = (start, stop)

    def exit_initialization(self) -> None:
        span, self._pending_span = self._pending_span, None
        if span is not None:
            self.fmu.initialize(*span)

    def get(self, kind: str, references: Sequence[int], count: int) -> list[Any]:
        self.exit_initialization()
        return super().get(kind, references, count)

    def set(self, kind: str, references: Sequence[int], values: Sequence[Any]) -> None:
        # One at a time, since FMPy cannot pack several Booleans of FMI 1.
        for reference, value in zip(references, values, strict=True):
            super().set(kind, [reference], [value])

    def _step_flag(self, slave: Slave) -> Any:
        return fmi1.fmi1True

    def progress(self, status: int, t: float, slave: Slave) -> tuple[float | None, bool]:
        with contextlib.suppress(FMICallException):
            return self.fmu.getRealStatus(fmi1.fmi1LastSuccessfulTime).value, False
        return None, False

    def free(self) -> None:
        self.fmu.fmi1FreeSlaveInstance(self.fmu.component)


class Fmi3(Fmi2):
    prefix = "fmi3"
    functions: ClassVar[dict[str, str]] = {
        **Fmi2.functions,
        "get": "GetFloat64",
        "set": "SetFloat64",
        "get_derivatives": "GetContinuousStateDerivatives",
        "update_discrete": "UpdateDiscreteStates",
    }

    def instantiate(self) -> None:
        write = self._log.write
        able, options = self.capabilities, {}
        if not self._exchange:
            # After an early return, the rest of the step has another length.
            early = able.returns_early and able.variable_step
            options = {"earlyReturnAllowed": early, "eventModeUsed": able.event_mode}
        self.fmu.instantiate(
            loggingOn=LOGGER.isEnabledFor(logging.DEBUG),
            logMessage=lambda _environment, status, _category, text: write(status, text),
            **options,
        )

    def set_up(self, start: float, stop: float | None, tolerance: float | None) -> None:
        """In FMI 3 it is part of entering initialisation."""

    def enter_initialization(
        self, start: float, stop: float | None, tolerance: float | None
    ) -> None:
        self.fmu.enterInitializationMode(tolerance=tolerance, startTime=start, stopTime=stop)

    def get(self, kind: str, references: Sequence[int], count: int) -> list[Any]:
        values = getattr(self.fmu, "get" + kind.replace("Enumeration", "Int64"))(references, count)
        return [value or b"" for value in values] if kind == "Binary" else list(values)

    def set(self, kind: str, references: Sequence[int], values: Sequence[Any]) -> None:
        getattr(self.fmu, "set" + kind.replace("Enumeration", "Int64"))(references, values)

    def do_step(self, t: float, end: float, slave: Slave) -> int:
        length = _length(t, end, slave)
        try:
            event, ended, early, slave.time = self.fmu.doStep(t, length, not slave.may_roll_back)
        except FMICallException as error:
            return int(error.status)
        if ended or early:
            return Status.TERMINATED if ended else Status.RETURNED_EARLY
        return Status.EVENT_NEEDED if event else Status.OK

    def progress(self, status: int, t: float, slave: Slave) -> tuple[float | None, bool]:
        # A discarded step leaves the FMU as it was.
        return t if status == Status.DISCARD else slave.time, status == Status.TERMINATED

    def get_state(self) -> Any:
        return self.fmu.getFMUState()

    def set_state(self, state: Any) -> None:
        self.fmu.setFMUState(state)

    def free_state(self, state: Any) -> None:
        self.fmu.freeFMUState(state)

    def serialize(self, state: Any) -> bytes:
        return bytes(self.fmu.serializeFMUState(state))

    def deserialize(self, data: bytes) -> Any:
        return self.fmu.deserializeFMUState(data)


def _length(t: float, end: float, slave: Slave) -> float:
    """That of a step, as `slave_step` in native/c/kernel/slave.c has it."""
    h = end - t
    return slave.fixed_step or (math.nextafter(h, 0) if t + h > end else h)


APIS: dict[int, type[Fmi2]] = {1: Fmi1, 2: Fmi2, 3: Fmi3}
