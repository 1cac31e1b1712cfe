"""A `Simulation` as a flat list of tags, which are all read at each step."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cosim.errors import InputError
from cosim.fmi.variables import Variable
from cosim.master.parts.block import Block
from cosim.master.parts.layout import Layout, locate, names_of_target
from cosim.master.parts.settings import Settings
from cosim.master.parts.signals import Signal
from cosim.master.run.launching import Plan
from cosim.master.run.simulation import Simulation
from cosim.master.run.snapshots.snapshot import Snapshot, content_of
from cosim.results.result import Result


@dataclass(frozen=True)
class Tag:
    component: str
    variable: Variable
    """A block's port is described as one too."""
    source: str
    """The signal that has its value: its own name, unless it is an alias."""
    is_writable: bool

    @property
    def name(self) -> str:
        return f"{self.component}.{self.variable.name}"

    def accepts(self, value: Any) -> bool:
        """Whether a value of the right type is in its range."""
        variable = self.variable
        if isinstance(value, float) and not math.isfinite(value):
            return False
        if (variable.items and value not in variable.items.values()) or (
            isinstance(value, str) and "\0" in value
        ):
            return False
        try:
            variable.parse(value)
        except InputError:
            return False
        return True


class Saved(NamedTuple):
    snapshot: Snapshot
    written: dict[str, Any]
    waiting: dict[str, Any]


class Plant(Simulation):
    """A written value counts from the present instant, so the blocks that any writable input
    reaches at once do not sample before the step. They show their last sample.
    """

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self.usual_step = settings.step
        self._written: dict[str, Any] = {}
        self._waiting: dict[str, Any] = {}
        """Values for FMUs that are between two of their samples."""
        super().__init__(layout, settings)

    def _assemble(self, plan: Plan) -> None:
        plan.watched = True
        super()._assemble(plan)

    def open(self) -> None:
        """After `launch`."""
        self.require_inputs()
        self.tags = list(self._tags())
        signals = self._assembly.wiring.signals
        writable = dict.fromkeys(tag.source for tag in self.tags if tag.is_writable)
        inputs = [name for name in writable if name in signals and signals[name].is_input]
        self._inputs = "\n".join(inputs)
        self._at_start = {name: self._assembly.board.read(signals[name]) for name in inputs}
        self._at_start |= {n: self._ask_fmu(n) for n in writable if n not in self._at_start}

    def _tags(self) -> Iterator[Tag]:
        parts, wiring = self._assembly.parts, self._assembly.wiring
        for component in self._assembly.layout.components:
            part, ports = parts[component], wiring.ports[component]
            if isinstance(part, Block):
                for port in ports:
                    side = "input" if port.is_input else "output"
                    text = f"{side.capitalize()} {port.port} of a {type(part).__name__} block"
                    described = Variable(port.port, 0, "Real", side, "discrete", None)
                    described = replace(described, unit=port.unit, description=text)
                    yield Tag(component, described, port.name, port.is_input and not port.link)
                continue
            tunable = (each for each in part.description.variables.values() if each.is_tunable)
            for variable in dict.fromkeys([*(p.variable for p in ports if p.variable), *tunable]):
                source = f"{component}.{variable.name}"
                is_target = variable.causality == "input" or variable.is_tunable
                if is_target:
                    source = names_of_target(parts, source)[0]
                    if variable.negated != variable.original.negated:
                        continue
                is_fed = source in wiring.signals and wiring.signals[source].link is not None
                yield Tag(component, variable, source, is_target and not is_fed)

    @property
    def next_step(self) -> float:
        return min(self.usual_step, self._plan.settings.stop - self.time)

    def values(self) -> list[Any]:
        """Those of the tags. The outputs of a block are None before its first sample."""
        if self._status == "running":
            self._look(self._inputs)
        given = self._at_start | self._written
        signals = self._assembly.wiring.signals
        return [
            given[tag.source] if tag.is_writable else self._value(signals[tag.source])
            for tag in self.tags
        ]

    def _value(self, signal: Signal) -> Any:
        assembly, link = self._assembly, signal.link
        if signal.variable:
            return assembly.board.read(signal)
        if link and not (link.delayed or signal.boxed):  # its block may not have fetched it yet
            value = self._value(link.source)
            return None if value is None else link.factor * value + link.offset
        is_blank = self._now.tick == 0 and assembly.stage.samples[signal.component].last_call < 0
        return None if is_blank and not link else assembly.board.read(signal)

    def write(self, tag: Tag, value: Any) -> None:
        """A value that the tag accepts."""
        self._waiting[tag.source] = value
        self._pass_on()
        self._written[tag.source] = value
        self._journal.entries.settle()  # a paused run takes no step, which would do that

    def advance(self) -> None:
        self.step()
        if self._status == "running":
            self._pass_on()

    def _pass_on(self) -> None:
        for name in list(self._waiting):
            address = locate(self._assembly.parts, name)
            if address.variable is None or self._is_present(address.component):
                self._assembly.stage.enter(address.component)
                with self._guard():
                    self[name] = self._waiting.pop(name)

    def save(self) -> Saved:
        return Saved(self.snapshot(), dict(self._written), dict(self._waiting))

    def go_back(self, saved: Saved) -> None:
        """If it is refused, the run is as it was."""
        content = content_of(saved.snapshot)
        if self._states.all_fit(content["states"]):
            self.restore(saved.snapshot)
        else:
            self._restore_foreign(content, replay=False)
        self._written, self._waiting = dict(saved.written), dict(saved.waiting)

    def salvage(self, status: str, message: str) -> Result:
        """The rows of a run that was cut short, without another call of any component."""
        self._status, self._message = status, message
        return self._collect()

    def _collect(self) -> Result:
        result = super()._collect()
        idle = [name for name in result.info["unconnected_inputs"] if name not in self._written]
        result.info["unconnected_inputs"] = idle
        if unseen := [f"{n} = {v!r}" for n, v in self._written.items() if n not in result]:
            note = f"clients wrote what is not recorded, in the end: {', '.join(unseen)}"
            result.info["notes"].append(note)
        return result
