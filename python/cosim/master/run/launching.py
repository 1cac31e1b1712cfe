"""Turns a layout and settings into live, initialised components and the programs that step them."""

from __future__ import annotations

import copy
import functools
import heapq
import math
import warnings
from collections.abc import Container, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

from cosim.errors import CosimWarning, InputError
from cosim.fmi.fmu import FMU, Model
from cosim.fmi.stepping.cosimulation import Lesson
from cosim.fmi.stepping.get_after_set import can_look_ahead
from cosim.ledger import Ledger
from cosim.master.parts.block import Block, Setup, Source
from cosim.master.parts.events import EventBlocks, Timeline, Trigger
from cosim.master.parts.forecasts import forecast
from cosim.master.parts.layout import Layout, Parts, locate, without_aliases
from cosim.master.parts.playback import Playback
from cosim.master.parts.settings import Settings
from cosim.master.parts.signals import DEFAULT_SIGNALS, Signal, Wiring, input_defaults
from cosim.master.run.monitor import Monitor
from cosim.master.run.recorder import Recorder, Rewinding
from cosim.master.run.trials import read_idle_inputs, try_get_after_set
from cosim.master.stepping.algorithms import Counts, advance_ops, solver_tolerance
from cosim.master.stepping.clock import Pacer, make_clock
from cosim.master.stepping.engines import make_engine
from cosim.master.stepping.initialization import initialize
from cosim.master.stepping.live_components import Stage
from cosim.master.stepping.operations import EVERY_INSTANT, Board, Call, Op, Sample
from cosim.master.stepping.schedule import (
    Scheduler,
    Task,
    downstream,
    make_tasks,
    running_feedthrough,
    sampled_tasks,
)


@dataclass
class Plan:
    """What a run begins from, and may begin again from."""

    layout: Layout
    settings: Settings
    monitor: Monitor | None = None
    stepwise: bool = False
    quiet: bool = False
    """Nobody asked for this run, so it neither warns nor logs."""
    watched: bool = False
    """The outputs of all FMUs are read at each instant, recorded or not."""
    models: dict[str, Model] = field(default_factory=dict)
    lessons: dict[str, set[Lesson]] = field(default_factory=dict)
    tapes: dict[str, Ledger] = field(default_factory=dict)
    """The outputs that stand in for the first samples of these blocks."""

    def model(self, name: str, fmu: FMU) -> Model:
        if name not in self.models:
            self.models[name] = fmu.resolve()
        model = self.models[name]
        lessons = self.lessons.setdefault(name, set())
        could_discard = model.brings_solver and model.description.version == 2
        if self.settings.realtime and could_discard and model.capabilities.rolls_back:
            lessons.add("discards steps")  # since a paced run cannot begin again
        lags = "forbids get after set" in lessons and not can_look_ahead(model.capabilities)
        return model.through_exchange() if lags and model.could_be_exchanged else model


class Assembly:
    """The constructor checks and plans, and runs no component's code. `launch` does."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._stepwise = plan, plan.stepwise
        settings, monitor = self.settings, self.monitor = plan.settings, plan.monitor
        self.parts: Parts = {
            name: own_copy(name, part) if isinstance(part, Block) else plan.model(name, part)
            for name, part in plan.layout.components.items()
        }
        layout = self.layout = without_aliases(plan.layout, self.parts)
        self.events = EventBlocks(layout, self.parts)
        wiring = self.wiring = Wiring(
            replace(layout, connections=self.events.connections), self.parts
        )
        patterns = (DEFAULT_SIGNALS,) if settings.record is None else settings.record
        self.without_outputs = self._fmus_without_outputs() if DEFAULT_SIGNALS in patterns else {}
        """These have their states recorded in place of outputs."""
        self.recorded = wiring.select(patterns, self._default_signals())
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
        self.events.bind(wiring, self._start_value)
        period = min(self.clock.step_ticks * settings.record_every, self.clock.stop_tick + 1)
        rows = self.clock.stop_tick // period + 2 if settings.stop < math.inf else None
        kind = Rewinding if plan.stepwise else Recorder
        self.recorder = kind(self.board, self.recorded, period, rows, monitor)

    def _fmus_without_outputs(self) -> dict[str, list[Signal]]:
        sources = {link.source.component for link in self.wiring.links}
        return {
            name: [self.wiring.signal(f"{name}.{each.name}") for each in part.description.states]
            for name, part in self.parts.items()
            if isinstance(part, Model) and not part.description.outputs and name not in sources
        }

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
        if not self.plan.quiet:
            _warn_of_internal_step(name, part, self.step_of(name))
        if part.capabilities.variable_step:
            return clock.ticks(own) if own else EVERY_INSTANT
        period = clock.ticks(own) if own else clock.grid_ticks
        if clock.stop < math.inf and clock.stop_tick % period:
            raise InputError(
                f"{name} cannot vary its step, so the run must last a whole number of its steps of "
                f"{clock.step * period / clock.step_ticks:g} s"
            )
        return period

    def step_of(self, name: str) -> float:
        """The usual communication step of an FMU."""
        clock = self.clock
        return self.layout.periods.get(name) or clock.step / (clock.step_ticks // clock.grid_ticks)

    def _start_value(self, signal: Signal) -> Any:
        part = self.parts[signal.component]
        if signal.name in self.layout.constants:
            return signal.parse(self.layout.constants[signal.name])
        if isinstance(part, Block):
            return input_defaults(part).get(signal.port)
        assert signal.variable is not None
        given = (part.values[each] for each in signal.variable.aliases if each in part.values)
        return next(given, part.values.get(signal.variable, signal.variable.start))

    def _fill_inputs(self) -> None:
        for signal in self.wiring.signals.values():
            if not signal.is_input or signal.is_alias:
                continue
            value = self._start_value(signal)
            part = self.parts[signal.component]
            if isinstance(part, Block) and not signal.link:
                optional = input_defaults(part)
                if value is None and signal.port not in optional:
                    self.valueless.add(signal)
                elif not isinstance(value, float | int):
                    signal.boxed = True
            elif isinstance(part, Block) and signal.port in part._nan_if_unconnected:
                value = 0.0
            if value is not None:
                self.board.write(signal, value)

    def launch(self, resources: ExitStack) -> None:
        """Start the components, which `resources` will release, and initialise them."""
        stage, settings, lessons = self.stage, self.settings, self.plan.lessons
        periods = sorted({self.clock.step_ticks, *stage.periods.values()} - {EVERY_INSTANT})
        self.periods = periods
        self.engine = make_engine(settings.engine, self.board, periods)
        resources.callback(self.engine.close)
        for name, part in self.parts.items():
            stage.enter(name)
            if isinstance(part, Model):
                instance = part.instantiate(
                    name,
                    solver_tolerance(settings),
                    step=self.step_of(name),
                    stop=settings.stop if settings.start < settings.stop < math.inf else None,
                    lessons=lessons[name],
                )
                stage.instances[name] = resources.enter_context(instance)
                instance.log.muted = self.plan.quiet
            else:
                self._prepare(name, part)
                resources.callback(part.release)
        self._schedule()
        constants = map(self.wiring.signal, self.layout.constants)
        initialize(stage, [each for each in constants if each.variable], self.valueless)
        shown = self.wiring.signals.values() if self._stepwise else self.recorded
        read_idle_inputs(stage, shown, self.layout.constants, lessons)
        self.lagging = try_get_after_set(
            stage, self.tasks, lessons, by_hand=self._stepwise, repeats=bool(self.counts)
        )
        """The FMUs whose outputs follow their inputs a step late."""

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
            block._look_ahead(
                functools.partial(forecast, self.wiring, self.layout, self.settings.start, name)
            )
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
        # These are sure to repeat themselves, and are quick.
        repeats = isinstance(block, Playback | Timeline | Trigger) or block._kernel_pid(dt)
        if self._stepwise and not repeats:
            stage.samples[name].use_tape(self.plan.tapes.get(name))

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
        wanted += self.wiring.signals.values() if self.plan.watched else ()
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

    @functools.cached_property
    def passive_exchange(self) -> list[Op]:
        """The part of an instant's work that does not wait for any block."""
        waiting = sampled_tasks(self.tasks)
        ops = Scheduler(self.stage, self.engine).schedule(t for t in self.tasks if t not in waiting)
        return [Call(self.pacer.wait), *ops] if self.pacer else ops

    def exchange_before(self, inputs: Sequence[str]) -> list[Op]:
        """An instant's work, up to the blocks that these inputs reach at once."""
        open_inputs = [self.wiring.signals[name] for name in inputs if name in self.wiring.signals]
        owners = {locate(self.parts, name).component for name in inputs}

        def is_reached(task: Task) -> bool:
            own = [each for each in open_inputs if each.component == task.component]
            if task.kind == "get" and task.component in owners:
                return any(not own or [*running_feedthrough(each, own)] for each in task.signals)
            return task.kind == "block" and task.component in owners

        reached = downstream(self.tasks, is_reached)
        waiting = downstream(self.tasks, lambda task: task.kind == "block" and task in reached)
        return Scheduler(self.stage, self.engine).schedule(
            t for t in self.tasks if t not in waiting
        )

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


def own_copy(name: str, block: Block) -> Block:
    try:
        return copy.deepcopy(block)
    except Exception as error:
        raise InputError(
            f"{name} cannot be copied for the run: {error}. "
            "Open files and connections in its `prepare` method, not in its constructor."
        ) from error
