"""A run that is taken step by step."""

from __future__ import annotations

import functools
from typing import Any

from cosim.errors import InputError
from cosim.master.parts.layout import Layout, locate, locate_target
from cosim.master.parts.settings import Settings
from cosim.master.parts.signals import Signal
from cosim.master.run.run import Run
from cosim.master.stepping.engines import Program
from cosim.master.stepping.schedule import sampled_tasks


class Simulation(Run):
    """Made by `System.start`, and used as a context manager.

    `sim[name]` reads any signal at `sim.time`, and assigns an unconnected input or a tunable
    parameter. The blocks sample once per instant, as late as they can: when the run steps on,
    or when a signal that depends on them is read. A value assigned before that counts at once.
    """

    _stepwise = True

    def __init__(self, layout: Layout, settings: Settings) -> None:
        super().__init__(layout, settings)
        self._held_back: dict[Signal, Any] = {}
        """Values assigned to delayed inputs, which apply after their block's next sample."""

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

    @functools.cached_property
    def _refresh(self) -> Program:
        """Reads the FMUs and passes on their outputs, without sampling any block."""
        return self._assembly.engine.program(self._assembly.passive_exchange())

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
        address = signal or locate(assembly.parts, name)
        tracked = signal is not None and signal in assembly.tracked
        if self._status == "running":
            follows = name in self._sampled_signals or not (tracked or _is_plain_state(address))
            if follows and (tracked or not assembly.valueless):
                self._sample_now()
            elif not self._read:
                with self._guard():
                    self._refresh()
                self._read = True
        if signal and tracked:
            return assembly.board.read(signal)
        assert address.variable is not None
        self._require_present(address.component)
        return assembly.stage.instances[address.component].get([address.variable])[0]

    def __setitem__(self, name: str, value: Any) -> None:
        self._require_open()
        assembly = self._assembly
        signal = assembly.wiring.signals.get(name)
        address = locate_target(assembly.parts, name, tunable=True)
        if signal and signal.link:
            raise InputError(f"{name} is connected or has events, so it cannot be assigned")
        if signal:
            value = signal.parse(value)
        elif address.variable:
            value = address.variable.parse(value)
        if address.variable:
            self._require_present(address.component)
            assembly.stage.instances[address.component].set([address.variable], [value])
        if signal:
            if signal.port in getattr(assembly.parts[signal.component], "delayed_inputs", ()):
                self._held_back[signal] = value
            else:
                assembly.board.write(signal, value)
            assembly.valueless.discard(signal)
        self._info["assigned_by_hand"] = True
        self._read = self._row_is_current = False

    def _require_present(self, component: str) -> None:
        period, now = self._assembly.stage.periods[component], self._now
        if period and now.tick % period and now.tick != now.stop_tick:
            raise InputError(f"{component} is between two of its samples at t = {self.time:g} s")


def _is_plain_state(address: Any) -> bool:
    """Whether a variable is sure not to follow any input at once."""
    variable = address.variable
    return variable is not None and (variable.is_state or variable.causality == "parameter")
