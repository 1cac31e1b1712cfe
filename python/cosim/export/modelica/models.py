"""The closed loop, or one block alone, as a model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.export.launched import Launched
from cosim.export.modelica.blocks import BlockClass, unit_of
from cosim.export.modelica.diagram import Box, Diagram, Pin
from cosim.export.modelica.plants import Plant
from cosim.export.modelica.text import CLOCK, TWINS, Names, modifiers
from cosim.master.parts.signals import Link, Signal, input_defaults
from cosim.scenario.schema.components import FmuSection

_LINK_SIZE = 20
# Tight enough that another tool's solver adds nothing to the 1e-5 that the export is held to.
_TOLERANCE = 1e-9
# The share of a period for which a block on its own waits for its inputs.
_WINDOW = 1e-6


@dataclass
class ExportedModel:
    name: str
    text: str
    parts: list[str]
    """The classes of its blocks."""
    names: dict[str, str]
    """What its components or connectors are called in Modelica, and in the scenario."""
    outputs: list[str] = field(default_factory=list)
    """The signals that a run records, by their names in the scenario."""
    plants: list[Plant] = field(default_factory=list)


class _Drawing:
    def __init__(self, run: Launched, names: Names, clock: Mapping[str, Any]) -> None:
        self.run, self.names, self.diagram = run, names, Diagram()
        self.diagram.add(Box(CLOCK, f"inner {TWINS}.SampleClock", modifiers(clock), (30, 30)))

    def link(self, kind: str, target: Signal, source: Pin | None, **parameters: Any) -> Pin:
        """Puts a block of SampledTwins.Links behind `source`, and returns its output."""
        name = self.names.new(f"{kind.lower()}_{self.run.labels[target.component]}_{target.port}")
        size, reach = (_LINK_SIZE, _LINK_SIZE), 0.55 * _LINK_SIZE
        box = self.diagram.add(Box(name, f"{TWINS}.Links.{kind}", modifiers(parameters), size))
        if source:
            self.diagram.wires.append((source, Pin(box, f"{name}.u", (-reach, 0))))
        return Pin(box, f"{name}.y", (reach, 0))

    def previous(self, target: Signal, source: Pin, round: int) -> Pin:
        period, first = self.run.period(target.component), self.run.value(target)
        pin = self.link("Previous", target, source, y_start=first, period=period, round=round)
        pin.box.feeds_back = True
        return pin

    def text(self, name: str, description: str) -> str:
        settings = self.run.settings
        experiment = {"StartTime": settings.start, "StopTime": settings.stop}
        experiment |= {"Interval": settings.step, "Tolerance": _TOLERANCE}
        return self.diagram.model(name, description, experiment)


def is_coupled_directly(run: Launched, link: Link) -> bool:
    """Plants are, where holding the signal for a step is not what the master does."""
    if not (link.source.variable and link.target.variable):
        return False
    is_held = run.settings.master == "jacobi" and not run.settings.extrapolate
    return link.target in run.solved or not is_held


class _Loop(_Drawing):
    def __init__(self, run: Launched, sections: Mapping[str, FmuSection], folder: Path) -> None:
        names = Names(run.labels.values())
        super().__init__(run, names, run.instants() | {"rounds": run.last_round})
        self.plants = {
            name: Plant(run, name, names[name], section, folder)
            for name, section in sections.items()
        }
        self.blocks = {
            name: BlockClass(
                run,
                name,
                names[run.labels[name]],
                [p for p in run.wiring.ports[name] if p.is_input and run.is_fed(p)],
                run.rounds[name],
            )
            for name in run.blocks
        }
        self.pins = {port: pin for each in self.blocks.values() for port, pin in each.pins.items()}
        for name in run.parts:
            self.diagram.add((self.plants.get(name) or self.blocks[name]).box)
        for signal in run.wiring.signals.values():
            if signal.is_input and not signal.is_alias and (signal.variable or signal in self.pins):
                self._feed(signal)
        for plant in self.plants.values():
            self.diagram.equations += plant.finish()

    def _pin(self, signal: Signal) -> Pin:
        if signal.variable:
            return self.plants[signal.component].pin(signal.variable)
        return self.pins[signal]

    def _feed(self, target: Signal) -> None:
        variable, pin = target.variable, self._pin(target)
        if target.link:
            source = self._carried(target.link)
        elif pin.is_connector:
            source = self.link("Value", target, None, value=self.run.value(target))
        else:
            assert variable is not None
            self.plants[target.component].keep(variable)
            return
        self.diagram.wires.append((source, pin))
        if variable and not pin.is_connector:
            self.plants[target.component].bind(variable, source.reference)

    def _carried(self, link: Link) -> Pin:
        """The source, behind all that a run does to its value on the way."""
        run, source, target = self.run, link.source, link.target
        pin = self._pin(source)
        if source.variable and (period := run.period(source.component)):
            pin = self.link("Hold", target, pin, y_start=run.value(source), period=period, round=0)
        if (link.factor, link.offset) != (1, 0):
            pin = self.link("Conversion", target, pin, factor=link.factor, offset=link.offset)
        if link.delayed:
            return self.previous(target, pin, run.last_round)
        if target in run.early:
            return self.link("Hold", target, pin, round=run.rounds[target.component])
        if not target.variable:
            return pin
        held = {"y_start": run.value(target), "period": run.period(target.component)}
        if target in run.latched:
            return self.link("Latch", target, pin, **held, round=run.rounds[source.component])
        if source.variable:
            is_direct = is_coupled_directly(run, link)
        else:
            first = self.blocks[source.component].starts[source]
            is_direct = math.isclose(link.factor * first + link.offset, held["y_start"])
        if is_direct and not held["period"]:
            return pin
        return self.link("Hold", target, pin, **held, round=run.rounds.get(source.component, 0))


def closed_loop(
    run: Launched, sections: Mapping[str, FmuSection], folder: Path, title: str
) -> ExportedModel:
    loop = _Loop(run, sections, folder)
    names = {loop.names[label]: label for label in run.labels.values()}
    names |= {
        pin.reference: f"{run.labels[port.component]}.{port.port}"
        for port, pin in loop.pins.items()
    }
    outputs = [
        each.name
        for each in run.recorded
        if each.component in run.layout.components and (each.variable or each in loop.pins)
    ]
    text, parts = loop.text("ClosedLoop", title), [each.text for each in loop.blocks.values()]
    return ExportedModel("ClosedLoop", text, parts, names, outputs, [*loop.plants.values()])


def lone_block(run: Launched, component: str) -> ExportedModel:
    """Its ports are the model's. An input whose mere connection has a meaning needs one."""
    block, label = run.blocks[component], run.labels[component]
    defaults = input_defaults(block)
    ports = [
        each
        for each in run.wiring.ports[component]
        if run.is_fed(each) or not math.isnan(defaults.get(each.port, 0.0))
    ]
    names = Names(each.port for each in ports)
    clock, period = run.instants(), run.period(component)
    if period:
        clock = {"start": clock["start"], "step": period}
    drawing = _Drawing(run, names, clock | {"window": _WINDOW * clock.get("grid", period)})
    own = BlockClass(run, component, names.new(label), [p for p in ports if p.is_input], 1)
    drawing.diagram.add(own.box)
    for port, pin in own.pins.items():
        name, kind = names[port.port], "RealInput" if port.is_input else "RealOutput"
        attributes = unit_of(port) | ({"start": run.value(port)} if port.is_input else {})
        box = drawing.diagram.add(Box(name, f"{TWINS}.{kind}", modifiers(attributes), (10, 10)))
        outside = Pin(box, name, (0, 0))
        if port.port in block.delayed_inputs:
            outside = drawing.previous(port, outside, 1)
        drawing.diagram.wires.append((outside, pin) if port.is_input else (pin, outside))
    text = drawing.text("Component", f"{label}, a {type(block).__name__}")
    return ExportedModel("Component", text, [own.text], {names[p.port]: p.port for p in ports})
