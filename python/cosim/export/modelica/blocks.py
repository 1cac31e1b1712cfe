"""The class of one block: its connectors and its icon around its twins."""

from __future__ import annotations

import math
from collections.abc import Sequence

from cosim.export.launched import Launched
from cosim.export.modelica.diagram import Box, Pin, placement
from cosim.export.modelica.text import PARTS, TWINS, Names, lines, literal, modifiers, points
from cosim.export.modelica.twins import Site, add_twins
from cosim.master.parts.signals import Signal

_WIDTH, _PITCH, _CONNECTOR = 80, 30, 6


class BlockClass:
    """It has the `inputs` and all outputs as connectors. Other inputs keep their defaults."""

    def __init__(
        self, run: Launched, component: str, name: str, inputs: Sequence[Signal], round: int
    ) -> None:
        block, settings = run.blocks[component], run.settings
        outputs = [each for each in run.wiring.ports[component] if not each.is_input]
        names = Names(each.port for each in (*inputs, *outputs))
        self.starts = {each: _start(run, each) for each in outputs}
        period = run.period(component)
        site = Site(
            names, {each.port: names[each.port] for each in inputs}, [*self.starts.values()],
            settings.start, settings.stop, period or settings.step, period, round,
        )  # fmt: skip
        results = add_twins(block, site)

        size = _WIDTH, _PITCH * max(len(inputs), len(outputs))
        label = run.labels[component]
        self.box = Box(name, f"{PARTS}.{name}", "", size, "" if label == name else label)
        self.pins: dict[Signal, Pin] = {}
        elements = [
            f"{TWINS}.{twin.kind} {key}{modifiers(twin.parameters)}"
            if key
            else f"extends {TWINS}.{twin.kind}{modifiers(twin.parameters)}"
            for key, twin in sorted(site.twins.items(), key=lambda item: bool(item[0]))
        ]
        labels = []
        for side, kind, ports in ((-1, "RealInput", inputs), (1, "RealOutput", outputs)):
            for k, port in enumerate(ports):
                own = names[port.port]
                x, y = side * (_WIDTH + _CONNECTOR) / 2, _PITCH * ((len(ports) - 1) / 2 - k)
                self.pins[port] = Pin(self.box, f"{name}.{own}", (x, y))
                place = placement(Box(own, kind, "", (_CONNECTOR, _CONNECTOR), x=x, y=y))
                elements.append(f"{TWINS}.{kind} {own}{modifiers(unit_of(port))} {place}")
                labels.append(_text(own, side * _WIDTH / 4, y, _WIDTH / 2 - 2, 6))
        equations = [f"{names[p.port]} = {each}" for p, each in zip(outputs, results, strict=True)]
        kind = type(block).__name__
        self.text = (
            f"block {name} {literal(kind)}\n{lines(elements)}"
            f"equation\n{lines([*equations, _icon(size, kind, labels)])}end {name};\n"
        )


def unit_of(signal: Signal) -> dict[str, str]:
    return {"unit": signal.unit.name} if signal.unit else {}


def _start(run: Launched, output: Signal) -> float:
    """A controller has no output before its first sample. It shows where its plant starts."""
    own = run.value(output)
    for link in run.wiring.links:
        if link.source is output and link.target.variable and link.factor:
            wanted = (run.value(link.target) - link.offset) / link.factor
            return own if math.isclose(own, wanted, rel_tol=1e-12) else wanted
    return own


def _text(text: str, x: float, y: float, width: float, height: float, more: str = "") -> str:
    extent = [(x - width / 2, y - height / 2), (x + width / 2, y + height / 2)]
    return f"Text(extent = {points(extent)}, textString = {literal(text)}{more})"


def _icon(size: tuple[int, int], kind: str, labels: Sequence[str]) -> str:
    width, height = size
    extent = points([(-width / 2, -height / 2), (width / 2, height / 2)])
    graphics = [
        f"Rectangle(extent = {extent}, lineColor = {{0, 0, 127}}, fillColor = {{255, 255, 255}}, "
        "fillPattern = FillPattern.Solid)",
        _text("%name", 0, height / 2 + 5, 1.5 * width, 8, ", textColor = {0, 0, 255}"),
        _text(kind, 0, height / 2 - 6, width - 4, 8),
        *labels,
    ]
    system = f"coordinateSystem(extent = {extent})"
    return f"annotation(Icon({system}, graphics = {{{', '.join(graphics)}}}), Diagram({system}))"
