"""Turns a layout and settings into live, initialised components and the programs that step them."""

from __future__ import annotations

import copy
import functools
import heapq
import math
import warnings
from collections.abc import Container, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from cosim.errors import CosimWarning, InputError
from cosim.fmi.fmu import Model
from cosim.master.parts.block import Block, Setup, Source
from cosim.master.parts.events import Timeline
from cosim.master.parts.layout import Connection, Layout, Parts
from cosim.master.parts.settings import Settings
from cosim.master.parts.signals import DEFAULT_SIGNALS, Signal, Wiring, input_defaults
from cosim.master.run.monitor import Monitor
from cosim.master.run.recorder import Recorder
from cosim.master.stepping.algorithms import Counts, advance_ops, solver_tolerance
from cosim.master.stepping.clock import Pacer, make_clock
from cosim.master.stepping.engines import make_engine
from cosim.master.stepping.initialization import initialize
from cosim.master.stepping.live_components import Stage
from cosim.master.stepping.operations import EVERY_INSTANT, Board, Call, Op, Sample
from cosim.master.stepping.schedule import Scheduler, make_tasks, running_feedthrough, sampled_tasks


class Assembly:
    """The constructor checks and plans, and runs no component's code. `launch` does."""

    def __init__(
        self, layout: Layout, settings: Settings, monitor: Monitor | None, stepwise: bool
    ) -> None:
        self._stepwise = stepwise
        self.layout, self.settings, self.monitor = layout, settings, monitor
        self.parts: Parts = {
            name: _own_copy(name, part) if isinstance(part, Block) else part.resolve()
            for name, part in layout.components.items()
        }
        timelines = {target: Timeline(events) for target, events in layout.events.items()}
        feeds = {}
        for number, (target, timeline) in enumerate(timelines.items()):
            # The control character keeps the name apart from any that a user can give.
            self.parts[name := f"\0events{number}"] = timeline
            feeds[target] = Connection(f"{name}.y")
        wiring = self.wiring = Wiring(
            replace(layout, connections=layout.connections | feeds), self.parts
        )
        self.recorded = wiring.select(
            (DEFAULT_SIGNALS,) if settings.record is None else settings.record,
            self._default_signals(),
        )
        self.clock = make_clock(
            settings.start, settings.stop, settings.step, tuple(layout.periods.items())
        )
        now = self.clock.now()
        if monitor:
            now = monitor.begin(now, list(self.parts))
        self.board = Board(len(wiring.signals), now)
        self.stage = Stage(wiring, self.board, {name: self._period(name) for name in self.parts})
        self.valueless: set[Signal] = set()
        """Block inputs that have neither a source nor a value."""
        self._fill_inputs()
        for target, timeline in timelines.items():
            signal = wiring.signals[target]
            timeline.bind(signal, self._start_value(signal))
        period = min(self.clock.step_ticks * settings.record_every, self.clock.stop_tick + 1)
        rows = self.clock.stop_tick // period + 2 if settings.stop < math.inf else None
        self.recorder = Recorder(self.board, self.recorded, period, rows, monitor)

    def _default_signals(self) -> list[Signal]:
        """Inputs and outputs, and whatever is connected; not a block's unused optional inputs."""
        chosen = []
        for name, part in self.parts.items():
            if name in self.layout.components:
                optional = input_defaults(part) if isinstance(part, Block) else {}
                chosen += [s for s in self.wiring.ports[name] if not self._is_unused(s, optional)]
        return chosen

    def _period(self, name: str) -> int:
        part, clock = self.parts[name], self.clock
        own = self.layout.periods.get(name)
        if isinstance(part, Block):
            default = EVERY_INSTANT if isinstance(part, Source) else clock.step_ticks
            return clock.ticks(own) if own else default
        _warn_of_internal_step(name, part, own or clock.step * clock.grid_ticks / clock.step_ticks)
        if part.capabilities.variable_step:
            return clock.ticks(own) if own else EVERY_INSTANT
        period = clock.ticks(own) if own else clock.grid_ticks
        if clock.stop < math.inf and clock.stop_tick % period:
            raise InputError(
                f"{name} cannot vary its step, so the run must last a whole number of its steps of "
                f"{clock.step * period / clock.step_ticks:g} s"
            )
        return period

    def _start_value(self, signal: Signal) -> Any:
        part = self.parts[signal.component]
        if signal.name in self.layout.constants:
            return signal.parse(self.layout.constants[signal.name])
        if isinstance(part, Block):
            return input_defaults(part).get(signal.port)
        assert signal.variable is not None
        return part.values.get(signal.variable, signal.variable.start)

    def _fill_inputs(self) -> None:
        for signal in self.wiring.signals.values():
            if not signal.is_input:
                continue
            value = self._start_value(signal)
            if signal.variable is None and not signal.link:
                optional = input_defaults(self.parts[signal.component])  # type: ignore[arg-type]
                if value is None and signal.port not in optional:
                    self.valueless.add(signal)
                elif not isinstance(value, float | int):
                    signal.boxed = True
            if value is not None:
                self.board.write(signal, value)

    def launch(self, resources: ExitStack) -> None:
        """Start the components, which `resources` will release, and initialise them."""
        stage, settings = self.stage, self.settings
        periods = sorted({self.clock.step_ticks, *stage.periods.values()} - {EVERY_INSTANT})
        self.periods = periods
        self.engine = make_engine(settings.engine, self.board, periods)
        resources.callback(self.engine.close)
        for name, part in self.parts.items():
            stage.enter(name)
            if isinstance(part, Model):
                instance = part.instantiate(name, solver_tolerance(settings))
                stage.instances[name] = resources.enter_context(instance)
            else:
                self._prepare(name, part)
                resources.callback(part.release)
        self._schedule()
        constants = map(self.wiring.signal, self.layout.constants)
        initialize(stage, [each for each in constants if each.variable], self.valueless)

    def _prepare(self, name: str, block: Block) -> None:
        stage, ports = self.stage, self.wiring.ports[name]
        dt = self.layout.periods.get(name, self.settings.step)
        units = {port.port: port.unit for port in ports}
        discrete = frozenset(
            link.source.port
            for link in self.wiring.links
            if link.source.component == name and (variable := link.target.variable)
            if variable.variability == "discrete" or not variable.is_real
        )
        try:
            block.prepare(Setup(name, self.settings.start, dt, units, discrete))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        stage.samples[name] = Sample(
            self.board,
            block,
            self._passed(block, ports),
            dt,
            stage.numbers[name],
            stage.periods[name],
        )

    def _passed(self, block: Block, ports: list[Signal]) -> list[Signal]:
        """The ports, less the last inputs if they are sure to keep their defaults."""
        if self._stepwise or block.initial_output:
            return ports
        count, optional = len(block.inputs), input_defaults(block)
        while count and self._is_unused(ports[count - 1], optional):
            count -= 1
        return ports[:count] + ports[len(block.inputs) :]

    def _is_unused(self, signal: Signal, optional: Container[str]) -> bool:
        return signal.port in optional and not (signal.link or signal.name in self.layout.constants)

    def _schedule(self) -> None:
        stage, settings = self.stage, self.settings
        direct = [link for link in self.wiring.links if not link.delayed]
        delayed = [link for link in self.wiring.links if link.delayed]
        wanted = [*self.recorded, *(link.source for link in delayed)]
        self.tasks = make_tasks(stage, stage.samples, direct, wanted, running_feedthrough)
        scheduler = Scheduler(stage, self.engine)
        self.exchange: list[Op] = scheduler.schedule(self.tasks)
        self.loops = scheduler.loops
        self.pacer = Pacer(self.board.now, settings.realtime) if settings.realtime else None
        if self.pacer:
            self.exchange.insert(0, Call(self.pacer.wait))
        self.latches = stage.copies([link.target for link in delayed])
        self.counts: Counts = {}
        self.advance = advance_ops(stage, self.engine, settings, self.counts)

    @functools.cached_property
    def tracked(self) -> set[Signal]:
        """The signals whose slots are kept up to date."""
        computed = {signal for task in self.tasks for signal in task.signals}
        return computed | {s for s in self.wiring.signals.values() if s.is_input or not s.variable}

    def passive_exchange(self) -> list[Op]:
        """The part of an instant's work that does not wait for any block."""
        waiting = sampled_tasks(self.tasks)
        ops = Scheduler(self.stage, self.engine).schedule(t for t in self.tasks if t not in waiting)
        return [Call(self.pacer.wait), *ops] if self.pacer else ops

    def jump_ticks(self) -> Iterator[int]:
        """The instants that sources add between the regular ones, in order."""
        times = [
            part.jump_times(self.settings.start)
            for name, part in self.parts.items()
            if isinstance(part, Source) and name not in self.layout.periods
        ]
        return map(self.clock.tick_at, heapq.merge(*times))


def _warn_of_internal_step(name: str, model: Model, step: float) -> None:
    internal = model.capabilities.internal_step
    if internal and not math.isclose(step / internal, round(step / internal), rel_tol=1e-6):
        warnings.warn(
            f"{name} moves in fixed steps of {internal:g} s, and is asked for steps of {step:g} s: "
            "its outputs will lag. Use a multiple, or run it through Model Exchange.",
            CosimWarning,
            stacklevel=2,
        )


def _own_copy(name: str, block: Block) -> Block:
    try:
        return copy.deepcopy(block)
    except Exception as error:
        raise InputError(
            f"{name} cannot be copied for the run: {error}. "
            "Open files and connections in its `prepare` method, not in its constructor."
        ) from error
