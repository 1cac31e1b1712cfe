"""A running FMU: its life cycle, its events and its saved states. Subclasses step it."""

from __future__ import annotations

import contextlib
import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cosim.errors import CosimError, FatalError, InputError, SimulationError
from cosim.fmi.archive import Archive
from cosim.fmi.calls.clocks import Clocks
from cosim.fmi.calls.handle import Handle
from cosim.fmi.description import Description
from cosim.fmi.variables import Variable
from cosim.native.kernel import Status, source_digest

ENDLESS_EVENTS = "the event iteration does not settle"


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
    step: float | None = None
    """The usual communication step."""
    stop: float | None = None
    past: Mapping[Variable, float] = field(default_factory=dict)
    """The values that replace the histories of delays, along with `states`."""


class Instance(Handle):
    """The life cycle is `enter_initialization`, `exit_initialization`, any steps, `close`."""

    runs_in_kernel = True

    def __init__(
        self, name: str, archive: Archive, description: Description, options: SolverOptions
    ) -> None:
        super().__init__(name, archive, description)
        self.options = options
        self.stop = self._declared_stop()
        self.guesses: dict[Variable, tuple[float, float]] = {}
        """The given values that were only guesses, each with what initialisation made of it."""
        self._given: Mapping[Variable, Any] = {}

        self.clocks: Clocks | None = None
        if description.clocks:
            self.clocks = Clocks(description, self.api.fmu, self.slave, self._read, self._write)
            self.runs_in_kernel = False

    def _declared_stop(self) -> float | None:
        """Some FMUs end at a built-in time unless they are told of another."""
        stop = self.options.stop
        if self.description.acts_at_stop:
            return stop
        # OpenModelica's run on without one, and fail on rounding with one.
        if stop is None or self.description.from_openmodelica or self.description.from_cosim:
            return None
        return (
            stop + 1e-9 * (self.options.step or 1) + 64 * math.ulp(stop)
            if self._overshoots()
            else stop
        )

    def _overshoots(self) -> bool:
        """Whether rounding may take the FMU past the stop time."""
        return True

    def check(self, status: int, action: str) -> None:
        """Raise unless the kernel's `status` is a success."""
        if status <= Status.WARNING:
            return
        if self.clocks:
            with self.calling():
                self.clocks.raise_failure()
        if status == Status.TERMINATED:
            raise Terminated(self.name, self.slave.time, self._reason())
        what = ENDLESS_EVENTS if status == Status.EVENTS_ENDLESS else f"{action} failed"
        self.fail(status, what, self._time_inside_step())

    def _reason(self) -> str:
        if self.runtime and (message := self.runtime.end_message()):
            return message
        return self.log.recent[-1][1] if self.log.recent else ""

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
            self.api.set_up(start, self.stop, self.options.tolerance)
            self._write(early, [self._given[each] for each in early])
            self.api.enter_initialization(start, self.stop, self.options.tolerance)
        self.set(inputs, [self._given[each] for each in inputs])

    def exit_initialization(self) -> None:
        with self.calling():
            if self.clocks:
                self.clocks.start(self.options.stop)
            self.api.exit_initialization()
        self._check_given_values()
        self._initialized = True

    def _check_given_values(self) -> None:
        """FMUs accept some values without a word and then overwrite them."""
        watched = [
            each
            for each in self._given
            # Not arrays: the Reference FMUs, for one, read a resized matrix back wrongly.
            if (each.causality == "parameter" and each.array_size is None)
            # Elsewhere an event at the start may rightly have moved a state by now.
            or (each.is_state and (each.initial == "approx" or self.archive.from_openmodelica))
        ]
        for variable, actual in zip(watched, self._read(watched), strict=True):
            given = self._given[variable]
            if actual == given or (variable.is_real and math.isclose(actual, given, rel_tol=1e-6)):
                continue
            if variable.initial != "approx":
                raise InputError(
                    f"{self.name}.{variable.name} = {given!r} has no effect: initialisation "
                    f"computes it as {actual!r}. Set the parameter that it follows from."
                )
            self.guesses[variable] = (given, actual)

    def begin_event(self) -> None:
        """Enter event mode, unless the FMU has none, is in it, or is not initialised."""
        raise NotImplementedError

    def settle(self) -> None:
        """Iterate an open event to its end."""
        raise NotImplementedError

    def _advance(self, t: float, end: float) -> None:
        raise NotImplementedError

    def finish_step(self, status: int, t: float, end: float) -> None:
        """Go on after a step of the kernel's, from `t` to `end`, has come back with `status`."""
        self.check(status, "an event")

    def step(self, t: float, end: float) -> None:
        if self.clocks:
            self._tick(self.clocks)
            self.clocks.allow_ticks_before(end)
        self._advance(t, end)

    def _tick(self, clocks: Clocks) -> None:
        """The clocks tick as late in an instant as they can, so that they see its inputs."""
        if self._initialized and clocks.release_due_ticks():
            self.begin_event()
            self.settle()

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        if self.clocks and any(each.feedthrough is None for each in variables):
            self._tick(self.clocks)
        self.settle()
        return self.clocks.read(variables) if self.clocks else self._read(variables)

    def set(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        """`values` must have the variables' types: see `Variable.coerce`."""
        self.begin_event()
        (self.clocks.write if self.clocks else self._write)(variables, values)

    def position(self) -> dict[str, float]:
        """The continuous states, or else the continuous outputs. No clock ticks for it."""
        description = self.description
        outputs = [each for each in description.outputs if each.variability == "continuous"]
        variables = description.states or [each for each in outputs if each.is_real]
        self.settle()
        return dict(zip([each.name for each in variables], self._read(variables), strict=True))

    def set_input_slopes(self, variables: Sequence[Variable], slopes: Sequence[float]) -> None:
        with self.calling():
            self.api.set_input_slopes([each.reference for each in variables], slopes)

    def declared_nominals(self) -> list[float]:
        return [abs(state.nominal or 1.0) for state in self.description.states]

    def save(self, key: str = "step") -> dict[str, Any]:
        """Keep the FMU's state under `key`, and return what `restore` needs of our own side."""
        self.settle()  # not every FMU restores its mode with its state
        self._keep_state(key)
        return self._memory()

    def restore(self, memory: Mapping[str, Any], key: str = "step") -> None:
        if not self._fatal:
            with contextlib.suppress(Terminated, SimulationError):  # then the state will mend it
                self.settle()
        self._put_back_state(key)
        self._recall(memory)

    def _memory(self) -> dict[str, Any]:
        return {
            "times": (self.slave.time, self.slave.next_event),
            "arrays": {reference: list(whole) for reference, whole in self._arrays.items()},
            "clocks": self.clocks and self.clocks.memory(),
            "error": self.log.first_error,
        }

    def _recall(self, memory: Mapping[str, Any]) -> None:
        self.slave.lost = Status.OK
        self.slave.time, self.slave.next_event = memory["times"]
        self._arrays = {reference: list(whole) for reference, whole in memory["arrays"].items()}
        self.log.first_error = memory["error"]
        if self.clocks:
            self.clocks.recall(memory["clocks"])

    @property
    def can_save(self) -> bool:
        """OpenModelica's states, where it declares any, leave out the history of delays."""
        return self.capabilities.rolls_back and not self.description.from_openmodelica

    def _build(self) -> list[str]:
        """All that must be the same for a saved state to mean the same."""
        return [self.archive.digest, type(self).__name__, source_digest(), platform.machine()]

    def save_for_good(self, key: str) -> dict[str, Any] | None:
        """The state as plain data. If the FMU cannot serialise it, it is kept under `key`.

        None if it fails at what it declares, as some do.
        """
        try:
            with self.trying():
                saved: dict[str, Any] = {
                    "build": self._build(),
                    "memory": self.save(key),
                    "fmu": key,
                }
                if self.capabilities.serializes:
                    with self.calling():
                        saved["fmu"] = self.api.serialize(self._states[key])
                    self.forget(key)
        except FatalError:
            raise
        except (SimulationError, InputError):
            return None
        return saved

    def restore_saved(self, saved: Mapping[str, Any]) -> bool:
        """Whether that worked. If not, the instance is good only for closing."""
        key = "loaded" if self.capabilities.serializes else saved["fmu"]
        if saved["build"] != self._build() or not (key == "loaded" or key in self._states):
            return False
        try:
            with self.trying():
                if self.capabilities.serializes:
                    self.forget(key)
                    with self.calling():
                        self._states[key] = self.api.deserialize(saved["fmu"])
                self.restore(saved["memory"], key)
        except SimulationError:
            return False
        return True
