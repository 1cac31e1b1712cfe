"""Stepping a run, and reading and assigning its signals, with a journal of all that."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

from cosim.errors import InputError
from cosim.master.parts.layout import locate, locate_target, names_of_target
from cosim.master.parts.signals import Signal
from cosim.master.run.launching import Plan
from cosim.master.run.run import Run
from cosim.master.run.snapshots.journal import Journal
from cosim.master.stepping.schedule import sampled_tasks


class RunByHand(Run):
    def _assemble(self, plan: Plan) -> None:
        super()._assemble(plan)
        self._journal = Journal()
        self._held_back: dict[Signal, Any] = {}
        """Values assigned to delayed inputs, which apply after their block's next sample."""

    @property
    def _steps(self) -> int:
        """The position in a form that does not depend on the stop time, as ticks do."""
        return int(-(-self._now.tick // self._assembly.clock.step_ticks))

    def step(self) -> None:
        """Advance by one `step`, or to the stop time if that is nearer."""
        self._require_open()
        if self.finished:
            raise InputError(self._message or f"the run has reached its stop time, {self.time:g} s")
        self.require_inputs()
        with self._guard():
            self._run_to(self._now.tick + self._assembly.clock.step_ticks)

    def _advance(self, limit: int) -> None:
        if not self._held_back:
            self._cycle(limit)
            return
        assembly, tick = self._assembly, self._now.tick
        self._cycle(min(limit, *(tick + each - tick % each for each in assembly.periods)))
        for signal in list(self._held_back):
            if tick % (assembly.stage.periods[signal.component] or 1) == 0:
                assembly.board.write(signal, self._held_back.pop(signal))

    def _sample_now(self) -> None:
        if not (self._sampled and self._read):
            super()._sample_now()
            self._journal.note(self._steps, "sample")

    def _refresh(self) -> None:
        """Read the FMUs and pass on their outputs, without sampling any block."""
        self._journal.note(self._steps, "refresh")
        with self._guard():
            self._execute("refresh", lambda: self._assembly.passive_exchange)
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
        return assembly.board.read(signal) if signal and tracked else self._ask_fmu(name)

    def _ask_fmu(self, name: str) -> Any:
        address = locate(self._assembly.parts, name)
        assert address.variable is not None
        self._require_present(address.component)
        self._journal.note(self._steps, "read", name)
        return self._assembly.stage.instances[address.component].get([address.variable])[0]

    def __setitem__(self, name: str, value: Any) -> None:
        self._require_open()
        assembly = self._assembly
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
        self._info["assigned_by_hand"] = True
        self._read = self._row_is_current = False

    def _require_present(self, component: str) -> None:
        period, now = self._assembly.stage.periods[component], self._now
        if period and now.tick % period and now.tick != now.stop_tick:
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
        self._jumps, self._next_jump = assembly.jump_ticks(), 0
        if assembly.pacer:
            assembly.pacer.start_anew()


def _is_plain_state(address: Any) -> bool:
    """Whether a variable is sure not to follow any input at once."""
    variable = address.variable
    return variable is not None and (
        (variable.is_state and variable.feedthrough == frozenset())
        or variable.causality == "parameter"
    )
