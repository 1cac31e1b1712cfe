"""A running FMU. This base class steps Co-Simulation; subclasses integrate Model Exchange."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NoReturn, Self

from fmpy.fmi1 import FMICallException

from cosim.errors import CosimError, InputError, SimulationError
from cosim.fmi.api import APIS
from cosim.fmi.archive import LOADING, Archive
from cosim.fmi.binaries import Library
from cosim.fmi.description import Description, Interface
from cosim.fmi.log import LOGGER, Log
from cosim.fmi.variables import Variable
from cosim.native.kernel import Slave, Status

_MAX_HALVINGS = 20


class Terminated(CosimError):
    """The model ended the simulation on purpose."""

    exit_status = 3

    def __init__(self, component: str, time: float, reason: str) -> None:
        super().__init__(component, time, reason)
        self.component, self.time, self.reason = component, time, reason

    def __str__(self) -> str:
        because = f": {self.reason}" if self.reason else ""
        return f"{self.component} ended the run at t = {self.time:.12g} s{because}"


@dataclass(frozen=True)
class SolverOptions:
    tolerance: float | None = None
    max_step: float = math.inf
    states: Mapping[int, float] = field(default_factory=dict)
    """Continuous states to replace after initialisation, by position."""


class Instance:
    """The life cycle is `enter_initialization`, `exit_initialization`, any steps, `close`."""

    interface: ClassVar[Interface] = "co-simulation"
    runs_in_kernel: ClassVar[bool] = True

    def __init__(
        self, name: str, archive: Archive, description: Description, options: SolverOptions
    ) -> None:
        self.name, self.archive, self.description, self.options = (
            name,
            archive,
            description,
            options,
        )
        self.capabilities = description.interfaces[self.interface]
        self.slave = Slave()
        self._given: Mapping[Variable, Any] = {}
        self._saved: Any = None
        self._initialized = self._failed = self._fatal = self._closed = False
        with LOADING:
            library = archive.lend(self.interface)
            self._log = Log(name, (description.name, self.capabilities.identifier))
            try:
                self._instantiate(library)
            except BaseException:
                self._log.close()
                archive.take_back(library)
                raise

    def _instantiate(self, library: Library) -> None:
        self.runtime = library.runtime
        api = APIS[self.description.version]
        self.api = api(library, self.interface, self.capabilities, self._log)
        self.api.fill(self.slave)  # finds missing functions before there is anything to free
        with contextlib.suppress(Exception):  # FMPy raises a bare one if there is no instance
            self.api.instantiate()
        if not self.api.fmu.component:
            self.fail(Status.ERROR, "the FMU cannot be instantiated")
        self.slave.instance = self.api.fmu.component
        if self.runtime:
            self.runtime.adopt_instance(self.slave)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def fail(self, status: int, what: str, time: float | None = None) -> NoReturn:
        self._failed = True
        self._fatal = status == Status.FATAL
        explanation = (self.runtime and self.runtime.log.explanation()) or self._log.explanation()
        message = f"{what}: {explanation}" if explanation else what
        if not explanation and what.endswith("failed") and not LOGGER.isEnabledFor(logging.DEBUG):
            message += (
                '. The FMU may say why with --verbose, or level DEBUG on the log "cosim.fmu".'
            )
        raise SimulationError(message, self.name, time) from None

    @contextlib.contextmanager
    def calling(self) -> Iterator[None]:
        """Turns a failed FMI call into an error that carries the FMU's own message."""
        try:
            yield
        except FMICallException as error:
            self.fail(error.status, f"{error.function} failed", self._time_inside_step())

    def _time_inside_step(self) -> float | None:
        return self.slave.time if self.interface == "model-exchange" and self._initialized else None

    def check(self, status: int, action: str) -> None:
        """Raise unless the kernel's `status` is a success."""
        if status > Status.WARNING:
            self.fail(status, f"{action} failed")

    def configure(self, values: Mapping[Variable, Any]) -> None:
        """Give the parameters and start values for `enter_initialization`."""
        self._given = values
        structural = {v: x for v, x in values.items() if v.causality == "structuralParameter"}
        if structural:
            with self.calling():
                self.api.fmu.enterConfigurationMode()
                self.set(list(structural), list(structural.values()))
                self.api.fmu.exitConfigurationMode()

    def enter_initialization(self, start: float) -> None:
        self.slave.time = start
        inputs = [each for each in self._given if each.causality == "input"]
        early = [v for v in self._given if v.causality not in ("input", "structuralParameter")]
        built_for = self.description.experiment.start or 0.0
        if self.runtime and start != built_for and self.archive.has_delay:
            raise InputError(
                f"{self.name} must start at {built_for:g} s: OpenModelica counts its delays from "
                "the StartTime of the model's experiment annotation"
            )
        with self.calling():
            # In this order, because some exporters reset their parameters in the set-up call.
            self.api.set_up(start, self.options.tolerance)
            self.set(early, [self._given[each] for each in early])
            self.api.enter_initialization(start, self.options.tolerance)
        self.set(inputs, [self._given[each] for each in inputs])

    def exit_initialization(self) -> None:
        with self.calling():
            self.api.exit_initialization()
        self._initialized = True
        self._refuse_ignored_values()

    def _refuse_ignored_values(self) -> None:
        """FMUs accept some values without a word and then overwrite them."""
        watched = [
            each
            for each in self._given
            # Not arrays: the Reference FMUs, for one, read a resized matrix back wrongly.
            if (each.causality == "parameter" and each.array_size is None)
            # Elsewhere an event at the start may rightly have moved a state by now.
            or (each.is_state and (each.initial == "approx" or self.archive.from_openmodelica))
        ]
        for variable, actual in zip(watched, self.get(watched), strict=True):
            given = self._given[variable]
            if actual != given and not (
                variable.is_real and math.isclose(actual, given, rel_tol=1e-6)
            ):
                raise InputError(
                    f"{self.name}.{variable.name} = {given!r} has no effect: initialisation "
                    f"computes it as {actual!r}. Set the parameter that it follows from."
                )

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        found: dict[Variable, Any] = {}
        with self.calling():
            for kind, group in _batches(variables):
                if (size := group[0].array_size) is None:
                    values = self.api.get(kind, [each.reference for each in group], len(group))
                else:
                    whole = self.api.get(kind, [group[0].reference], size)
                    values = [whole[each.element] for each in group]
                found.update(zip(group, values, strict=True))
        return [_signed(each, found[each]) for each in variables]

    def set(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        """`values` must have the variables' types: see `Variable.coerce`."""
        given = {each: _signed(each, value) for each, value in zip(variables, values, strict=True)}
        with self.calling():
            for kind, group in _batches(variables):
                if (size := group[0].array_size) is None:
                    self.api.set(
                        kind, [each.reference for each in group], [given[v] for v in group]
                    )
                    continue
                reference = [group[0].reference]
                whole = [None] * size if len(group) == size else self.api.get(kind, reference, size)
                for each in group:
                    whole[each.element] = given[each]
                self.api.set(kind, reference, whole)

    def set_input_slopes(self, variables: Sequence[Variable], slopes: Sequence[float]) -> None:
        with self.calling():
            self.api.set_input_slopes([each.reference for each in variables], slopes)

    def declared_nominals(self) -> list[float]:
        return [abs(state.nominal or 1.0) for state in self.description.states]

    def step(self, t: float, end: float) -> None:
        if (status := self.api.do_step(t, end, self.slave)) > Status.WARNING or self.runtime:
            self.finish_step(status, t, end)

    def finish_step(self, status: int, t: float, end: float) -> None:
        """Go on after a step from `t` to `end` that came back with `status`."""
        if self.runtime and self.runtime.take_end_flag():
            raise Terminated(self.name, end, self._reason())
        target, halvings = end, 0
        while True:
            if status <= Status.WARNING:
                reached: float | None = target
            elif status in (Status.DISCARD, Status.TERMINATED, Status.RETURNED_EARLY):
                reached, ended = self.api.progress(status, t, self.slave)
                if ended:
                    raise Terminated(self.name, t if reached is None else reached, self._reason())
            else:
                self.fail(status, f"the step to t = {end:.12g} s failed", t)
            if reached is not None and reached >= end - 1e-9 * (end - t):
                return
            if reached is None or not self.capabilities.variable_step or halvings > _MAX_HALVINGS:
                self.fail(status, f"the FMU discarded the step to t = {end:.12g} s", t)
            if reached > t:
                length = target - t if status <= Status.WARNING else end - t
                t, halvings = reached, 0
                target = end if t + 1.001 * length >= end else t + length
            else:
                target, halvings = (t + target) / 2, halvings + 1
            status = self.api.do_step(t, target, self.slave)

    def _reason(self) -> str:
        if self.runtime and (message := self.runtime.end_message()):
            return message
        return self._log.recent[-1][1] if self._log.recent else ""

    def save(self) -> None:
        """Keep the present state for `restore`, in place of the one kept before."""
        self.slave.may_roll_back = True
        with self.calling():
            self._drop_saved()
            self._saved = self.api.get_state()

    def restore(self) -> None:
        if self._fatal:
            self.fail(Status.FATAL, "the FMU has had a fatal error")
        with self.calling():
            self.api.set_state(self._saved)
        self._failed = False

    def _drop_saved(self) -> None:
        saved, self._saved = self._saved, None
        if saved is not None:
            self.api.free_state(saved)

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        if not self._fatal:  # FMI forbids any call after a fatal error
            with contextlib.suppress(FMICallException, InputError):
                self._drop_saved()
                if self._initialized and not self._failed:
                    self.api.fmu.terminate()
            with LOADING:
                self.api.free()
        self.archive.take_back(self.api.library, sound=not self._fatal)
        self._log.close()


def _batches(variables: Sequence[Variable]) -> Iterator[tuple[str, list[Variable]]]:
    """Groups that one FMI call can carry: the scalars of one type, or one array."""
    groups: dict[tuple[str, int | None], list[Variable]] = {}
    for each in variables:
        array = None if each.array_size is None else each.reference
        groups.setdefault((each.type, array), []).append(each)
    return ((kind, group) for (kind, _), group in groups.items())


def _signed(variable: Variable, value: Any) -> Any:
    if not variable.negated:
        return value
    return not value if variable.type == "Boolean" else -value
