"""Stepping a run, and reading and assigning its signals, with a journal of all that."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.fmi.stepping.cosimulation import Relaunch
from cosim.master.parts.layout import locate, locate_target, names_of_target
from cosim.master.parts.signals import Signal
from cosim.master.run.launching import Plan
from cosim.master.run.run import Run
from cosim.master.run.snapshots.journal import Journal
from cosim.master.stepping.engines import Program
from cosim.master.stepping.schedule import sampled_tasks

_STEPS_BETWEEN_SETTLING = 2048


class _Inlet(NamedTuple):
    """An input that has been assigned before, and takes a float as it is."""

    slot: int
    lowest: float
    highest: float
    kind: float
    """In the journal."""
    send: Program | None


class RunByHand(Run):
    """A set, a step and a get must together cost less than FMPy's. So each begins with its usual
    case, written out without calls, and goes the general way only the first time or on a doubt.
    """

    def _assemble(self, plan: Plan) -> None:
        super()._assemble(plan)
        self._held_back: dict[Signal, Any] = {}
        """Values assigned to delayed inputs, which apply after their block's next sample."""
        self._values, self._step_ticks = (
            self._assembly.board.values,
            self._assembly.clock.step_ticks,
        )
        self._outlets: dict[str, tuple[int, bool]] = {}
        """The slots of signals that have been read before, and whether they wait for a block."""
        self._keep(Journal())

    def _keep(self, journal: Journal) -> None:
        self._journal, self._refreshing = journal, journal.kind("refresh")
        self._inlets: dict[str, _Inlet] = {}
        self._next_settling = self._usual_until = 0
        """Steps up to this tick meet no jump, no stop, and no need to `_settle`."""

    def _settle(self) -> None:
        """Move the older parts of the journal and the tapes out of memory."""
        self._journal.entries.settle()
        for sample in self._assembly.stage.samples.values():
            if sample.tape:
                sample.tape.values.settle()

    @property
    def _steps(self) -> int:
        """The position in a form that does not depend on the stop time, as ticks do."""
        return int(-(-self._now.tick // self._step_ticks))

    def step(self) -> None:
        """Advance by one `step`, or to the stop time if that is nearer."""
        now = self._now
        until = now.tick + self._step_ticks
        is_unusual = self._closed or self._recorded or self._held_back or self._assembly.valueless
        if is_unusual or until > self._usual_until or self._status != "running":
            self._require_open()
            if self.finished:
                raise InputError(
                    self._message or f"the run has reached its stop time, {self.time:g} s"
                )
            self.require_inputs()
            with self._guard():
                self._run_to(until)
            settling = until + _STEPS_BETWEEN_SETTLING * self._step_ticks
            self._usual_until = min(self._next_jump, self._now.stop_tick, settling)
            return
        self._read = self._sampled = self._row_is_current = False
        now.until = until
        try:
            self._cycle()
        except BaseException as error:
            with self._guard():
                if not isinstance(error, Relaunch):
                    raise
                self._begin_again(error)
                self._run_to(until)

    def _advance(self, limit: int) -> None:
        if self._steps >= self._next_settling:
            self._settle()
            self._next_settling = self._steps + _STEPS_BETWEEN_SETTLING
        if not self._held_back:
            super()._advance(limit)
            return
        assembly, tick = self._assembly, self._now.tick
        super()._advance(min(limit, *(tick + each - tick % each for each in assembly.periods)))
        for signal in list(self._held_back):
            if tick % (assembly.stage.periods[signal.component] or 1) == 0:
                assembly.board.write(signal, self._held_back.pop(signal))

    def _sample_now(self) -> None:
        if not (self._sampled and self._read):
            super()._sample_now()
            self._journal.note(self._steps, "sample")

    def _refresh(self) -> None:
        """Read the FMUs and pass on their outputs, without sampling any block."""
        self._journal.add([-(-self._now.tick // self._step_ticks), self._refreshing, 0.0])
        try:
            if program := self._programs.get("refresh"):
                program()
            else:
                self._execute("refresh", lambda: self._assembly.passive_exchange)
        except BaseException:
            with self._guard():
                raise
        self._read = True

    def _look(self, inputs: str) -> None:
        """Bring up to date all that does not wait for these inputs, which are one to a line.

        The blocks that they reach at once keep their outputs, so that a value assigned next counts.
        """
        self._journal.note(-(-self._now.tick // self._step_ticks), "look", inputs)
        try:
            if program := self._programs.get(inputs):
                program()
            else:
                names = inputs.split("\n") if inputs else []
                self._execute(inputs, lambda: self._assembly.exchange_before(names))
        except BaseException:
            with self._guard():
                raise
        self._read = True

    def _inspect(self) -> dict[str, float]:
        """Where the FMUs stand. That ends the events that assigned values have begun."""
        self._journal.note(self._steps, "inspect")
        found: dict[str, float] = {}
        for name, instance in self._assembly.stage.instances.items():
            self._assembly.stage.enter(name)
            found |= {f"{name}.{each}": value for each, value in instance.position().items()}
        return found

    @functools.cached_property
    def _sampled_signals(self) -> set[str]:
        assembly = self._assembly
        outputs = (s for name in assembly.stage.samples for s in assembly.wiring.ports[name])
        waiting = {s.name for task in sampled_tasks(assembly.tasks) for s in task.signals}
        return waiting | {signal.name for signal in outputs if not signal.is_input}

    def __getitem__(self, name: str) -> Any:
        outlet = self._outlets.get(name)
        if outlet is None or self._closed or self._status != "running":
            return self._get(name)
        slot, follows = outlet
        if follows:
            self._sample_now()
        elif not self._read:
            self._refresh()
        return self._values[slot]

    def _get(self, name: str) -> Any:
        self._require_open()
        assembly = self._assembly
        signal = assembly.wiring.signals.get(name)
        if signal and signal.is_alias:
            return self[names_of_target(assembly.parts, name)[0]]
        address = signal or locate(assembly.parts, name)
        tracked = signal is not None and signal in assembly.tracked
        if self._status == "running":
            follows = name in self._sampled_signals or not (tracked or _is_plain_state(address))
            if follows and (tracked or not assembly.valueless):
                self._sample_now()
            elif not self._read:
                self._refresh()
            if signal and tracked and not signal.boxed:
                self._outlets[name] = signal.slot, follows
        return assembly.board.read(signal) if signal and tracked else self._ask_fmu(name)

    def _ask_fmu(self, name: str) -> Any:
        address = locate(self._assembly.parts, name)
        assert address.variable is not None
        self._require_present(address.component)
        self._journal.note(self._steps, "read", name)
        return self._assembly.stage.instances[address.component].get([address.variable])[0]

    def __setitem__(self, name: str, value: Any) -> None:
        inlet = self._inlets.get(name)
        if inlet is None or type(value) is not float or self._closed or self._status != "running":
            return self._set(name, value)
        slot, lowest, highest, kind, send = inlet
        if not lowest <= value <= highest:
            return self._set(name, value)
        values = self._values
        before, values[slot] = values[slot], value
        if send:
            try:
                send()
            except BaseException:
                values[slot], self._assembly.board.sent[slot] = before, math.nan
                raise
        self._journal.add([-(-self._now.tick // self._step_ticks), kind, value])
        self._read = self._row_is_current = False
        return None

    def _set(self, name: str, value: Any) -> None:
        self._require_open()
        assembly, value = self._assembly, _plain(name, value)
        signal = assembly.wiring.signals.get(name)
        is_input = signal is not None and signal.is_input
        address = (
            signal if signal and is_input else locate_target(assembly.parts, name, tunable=True)
        )
        if address.variable and address.variable.aliases:
            name = names_of_target(assembly.parts, name)[0]
            signal = assembly.wiring.signals.get(name)
        if signal and signal.variable and signal.variable.type == "Clock" and type(value) is bool:
            value += assembly.board.read(signal)
        if signal and signal.link:
            raise InputError(f"{name} is connected or has events, so it cannot be assigned")
        if signal:
            value = signal.parse(value)
        elif address.variable:
            value = address.variable.parse(value)
        self._info["assigned_by_hand"] = True
        if signal and self._status == "running" and self._open_inlet(signal):
            self[name] = float(value)
            assembly.valueless.discard(signal)
            return
        if address.variable and self._status == "running":
            self._require_present(address.component)
            assembly.stage.instances[address.component].set([address.variable], [value])
        if signal:
            if signal.port in getattr(assembly.parts[signal.component], "delayed_inputs", ()):
                self._held_back[signal] = value
            else:
                assembly.board.write(signal, value)
            assembly.valueless.discard(signal)
        self._journal.note(self._steps, "assign", name, value)
        self._read = self._row_is_current = False

    def _open_inlet(self, signal: Signal) -> bool:
        """Whether it is an input that takes a plain float at any instant."""
        assembly, variable = self._assembly, signal.variable
        if signal.name in self._inlets:
            return True
        if signal.boxed or not signal.is_input:
            return False
        lowest, highest, send = -sys.float_info.max, sys.float_info.max, None
        if variable is None:
            if signal.port in getattr(assembly.parts[signal.component], "delayed_inputs", ()):
                return False
        elif not variable.is_plain_double or assembly.stage.periods[signal.component]:
            return False
        else:
            lowest = lowest if variable.min is None else max(variable.min, lowest)
            highest = highest if variable.max is None else min(variable.max, highest)
            key = f"set {signal.name}"
            if key not in self._programs:
                self._programs[key] = assembly.engine.program(assembly.stage.sets([signal]))
            send = self._programs[key]
        kind = self._journal.kind("assign", signal.name)
        self._inlets[signal.name] = _Inlet(signal.slot, lowest, highest, kind, send)
        return True

    def _is_present(self, component: str) -> bool:
        period, now = self._assembly.stage.periods[component], self._now
        return not (period and now.tick % period and now.tick != now.stop_tick)

    def _require_present(self, component: str) -> None:
        if not self._is_present(component):
            raise InputError(f"{component} is between two of its samples at t = {self.time:g} s")

    def _replay(self, journal: Journal, tick: int) -> None:
        """Do again to a new run what was done to another, and go on to `tick`, at full speed."""
        pacer, step_ticks = self._assembly.pacer, self._assembly.clock.step_ticks
        plain = {"sample": self._sample_now, "refresh": self._refresh, "inspect": self._inspect}
        if pacer:
            pacer.suspended = True
        for steps, action, name, value in journal:
            if steps > self._steps:
                self._run_to(steps * step_ticks)
            if action == "assign":
                self[name] = value
            elif action == "read":
                self._ask_fmu(name)
            elif action == "look":
                self._look(name)
            else:
                plain[action]()
        if tick > self._now.tick:
            self._run_to(tick)
        if pacer:
            pacer.suspended = False

    def _state_by_hand(self) -> dict[str, Any]:
        return {
            "read": self._read,
            "sampled": self._sampled,
            "assigned": "assigned_by_hand" in self._info,
            "held_back": {signal.name: value for signal, value in self._held_back.items()},
            "valueless": sorted(signal.name for signal in self._assembly.valueless),
        }

    def _go_on_from(self, state: Mapping[str, Any]) -> None:
        """The components are as they were at `_state_by_hand`."""
        assembly, signals = self._assembly, self._assembly.wiring.signals
        self._status, self._message = "running", ""
        self._read, self._sampled = state["read"], state["sampled"]
        self._recorded = self._row_is_current = False
        self._info = {key: each for key, each in self._info.items() if key != "assigned_by_hand"}
        self._info |= {"assigned_by_hand": True} if state["assigned"] else {}
        self._held_back = {signals[name]: value for name, value in state["held_back"].items()}
        assembly.valueless = {signals[name] for name in state["valueless"]}
        self._jumps, self._next_jump, self._usual_until = assembly.jump_ticks(), 0, 0
        if assembly.pacer:
            assembly.pacer.start_anew()


class View:
    """The signals of a run as one who is about to assign `inputs` sees them. See `_look`."""

    def __init__(self, run: RunByHand, inputs: Sequence[str]) -> None:
        self._run, self._inputs = run, "\n".join(inputs)
        assembly = run._assembly
        self._slots = {s.name: s.slot for s in assembly.tracked if not (s.boxed or s.is_alias)}

    def update(self) -> str:
        """Returns the run's status, which is "finished" at the stop time."""
        run = self._run
        if run._status == "running":
            run._look(self._inputs)
        now = run._now
        return "finished" if now.tick >= now.stop_tick and run._status == "running" else run._status

    @property
    def time(self) -> float:
        return self._run.time

    def __getitem__(self, name: str) -> Any:
        run, slot = self._run, self._slots.get(name)
        if slot is not None:
            return run._values[slot]
        is_in_fmu = locate(run._assembly.parts, name).variable is not None
        return run._ask_fmu(name) if is_in_fmu else run[name]


def _plain(name: str, value: Any) -> Any:
    """NumPy's scalars and one-element arrays as Python's own."""
    if not isinstance(value, np.ndarray | np.generic):
        return value
    if value.size != 1:
        raise InputError(f"{name} takes one value, not an array of shape {value.shape}")
    return value.item()


def _is_plain_state(address: Any) -> bool:
    """Whether a variable is sure not to follow any input at once."""
    variable = address.variable
    return variable is not None and (
        (variable.is_state and variable.feedthrough == frozenset())
        or variable.causality == "parameter"
    )
