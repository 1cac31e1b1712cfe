"""A scenario just before its first sample, which is what an export copies."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from cosim.errors import InputError
from cosim.fmi.stepping.cosimulation import Relaunch
from cosim.fmi.variables import Variable
from cosim.master.parts.block import Block
from cosim.master.parts.events import Timeline, Trigger
from cosim.master.parts.layout import Layout
from cosim.master.parts.settings import Settings
from cosim.master.parts.signals import Signal
from cosim.master.run.launching import Assembly, Plan
from cosim.master.stepping.schedule import Task, is_cycle, order


class Launched:
    """Blocks are prepared, and plants initialised, by the very code that runs them."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self.layout, self.settings = assembly.layout, assembly.settings
        self.parts, self.wiring = assembly.parts, assembly.wiring
        self.recorded = assembly.recorded
        self.blocks = {k: part for k, part in self.parts.items() if isinstance(part, Block)}
        self.labels = self._labels()
        """Each component's name, and one that can be shown for the hidden blocks of events."""
        self.rounds: dict[str, int] = {}
        """When within an instant a block samples. A loop through a feedthrough ends a round."""
        self.last_round = 1
        self.latched: set[Signal] = set()
        """The plants' inputs at which such loops are cut."""
        self.early: set[Signal] = set()
        """The blocks' inputs in such loops, which get a plant's value from before the cut."""
        self.solved: set[Signal] = set()
        """The inputs in algebraic loops of plants."""
        self._order_instant()

    def _labels(self) -> dict[str, str]:
        labels = {name: name for name in self.layout.components}
        for name, block in self.blocks.items():
            if isinstance(block, Timeline):
                target = next(k.target for k in self.wiring.links if k.source.component == name)
                label = f"events {target.name}"
            elif isinstance(block, Trigger):
                label = f"trigger {block.event.name or block.target}"
            else:
                continue
            label = re.sub(r"\W+", "_", label, flags=re.ASCII).rstrip("_")
            while label in labels.values():
                label += "_"
            labels[name] = label
        return labels

    def _order_instant(self) -> None:
        rounds: dict[Task, int] = {}
        for group in itertools.chain.from_iterable(order(self._assembly.tasks)):
            first = max((rounds.get(n, 1) for task in group for n in task.needs), default=1)
            blocks = [task for task in group if task.kind == "block"]
            is_cut = bool(blocks) and is_cycle(group)
            rounds |= {task: first + (is_cut and task.kind != "block") for task in group}
            self.rounds |= {task.component: first for task in blocks}
            sets = [task for task in group if task.kind == "set"]
            if is_cut:
                cuts = [task for task in sets if any(need in blocks for need in task.needs)]
                self.latched.update(task.signals[0] for task in cuts)
                self.early.update(
                    port
                    for task in blocks
                    for port in task.signals
                    if port.link and port.link.source.variable
                )
                group = [task for task in group if task not in (*blocks, *cuts)]
            for inner in itertools.chain.from_iterable(order(group)):
                if is_cycle(inner):
                    self.solved.update(task.signals[0] for task in inner if task in sets)
        self.last_round = max(rounds.values(), default=1)

    def require_inputs(self) -> None:
        if names := ", ".join(sorted(signal.name for signal in self._assembly.valueless)):
            raise InputError(f"no value for {names}: connect a signal or give a constant")

    def values(self, plant: str, variables: Sequence[Variable]) -> list[Any]:
        return self._assembly.stage.instances[plant].get(variables)

    def value(self, signal: Signal) -> float:
        if signal.variable:
            return float(self.values(signal.component, [signal.variable])[0])
        return float(self._assembly.board.read(signal) or 0.0)

    def period(self, name: str) -> float:
        """0 for every instant."""
        own = self.layout.periods.get(name, self.settings.step)
        return own if self._assembly.stage.periods[name] else 0.0

    def is_fed(self, signal: Signal) -> bool:
        return signal.link is not None or signal.name in self.layout.constants

    def instants(self) -> dict[str, Any]:
        """The parameters of a SampleClock."""
        clock, periods = self._assembly.clock, self._assembly.periods
        ticks = itertools.takewhile(lambda k: k < clock.stop_tick, self._assembly.jump_ticks())
        jumps = {k for k in (*ticks, clock.stop_tick) if k > 0 and all(k % p for p in periods)}
        return {
            "start": clock.start,
            "step": clock.step,
            "grid": clock.step / (clock.step_ticks // clock.grid_ticks),
            "last": math.inf if clock.stop_tick % clock.grid_ticks else clock.stop,
            "periods": sorted({clock.step, *self.layout.periods.values()}),
            "jumps": [*map(clock.now().time_of, sorted(jumps)), math.inf],
        }


@contextmanager
def launched(layout: Layout, settings: Settings) -> Iterator[Launched]:
    plan = Plan(layout, settings, quiet=True)
    while True:
        with ExitStack() as resources:
            assembly = Assembly(plan)
            try:
                assembly.launch(resources)
            except Relaunch as found:
                plan.lessons[found.component].add(found.lesson)
                continue
            yield Launched(assembly)
            return
