"""Boxes and wires, laid out from left to right, as the text of a model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cosim.export.modelica.text import lines, literal, points

Point = tuple[float, float]
_GAP = 20
"""Between boxes, and from a box to the nearest wire."""
_PITCH = 4
"""Between parallel wires."""
_COLOUR = "color = {0, 0, 127}"


@dataclass(eq=False)
class Box:
    name: str
    kind: str
    modification: str
    size: Point
    description: str = ""
    feeds_back: bool = False
    """A loop is drawn so that it returns from here."""
    column: int = 0
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Pin:
    box: Box
    reference: str
    """Its name in the model, or an expression if it is no Real connector."""
    offset: Point
    is_connector: bool = True

    @property
    def point(self) -> Point:
        return self.box.x + self.offset[0], self.box.y + self.offset[1]


@dataclass
class Diagram:
    boxes: list[Box] = field(default_factory=list)
    wires: list[tuple[Pin, Pin]] = field(default_factory=list)
    equations: list[str] = field(default_factory=list)

    def add(self, box: Box) -> Box:
        self.boxes.append(box)
        return box

    def model(self, name: str, description: str, experiment: Mapping[str, Any]) -> str:
        """A wire to what is no connector is only drawn: a modifier gives that its value."""
        routes = self._lay_out()
        equations, drawn = [], []
        for (source, target), route in zip(self.wires, routes, strict=True):
            line = f"Line(points = {points(route)}, {_COLOUR})"
            if source.is_connector and target.is_connector:
                ends = f"{source.reference}, {target.reference}"
                equations.append(f"connect({ends}) annotation({line})")
                continue
            drawn.append(line)
            if target.is_connector:
                equations.append(f"{target.reference} = {source.reference}")
        corners = [
            *(p for box in self.boxes for p in _extent(box)),
            *(p for r in routes for p in r),
        ]
        xs, ys = zip(*corners, strict=True)
        extent = [(min(xs) - _GAP, min(ys) - _GAP), (max(xs) + _GAP, max(ys) + _GAP)]
        graphics = f", graphics = {{{', '.join(drawn)}}}" if drawn else ""
        settings = ", ".join(f"{key} = {literal(value)}" for key, value in experiment.items())
        annotation = (
            f"annotation(experiment({settings}), "
            f"Diagram(coordinateSystem(extent = {points(extent)}){graphics}))"
        )
        return (
            f"model {name} {literal(description)}\n{lines(map(_declaration, self.boxes))}"
            f"equation\n{lines([*equations, *self.equations, annotation])}end {name};\n"
        )

    def _lay_out(self) -> list[list[Point]]:
        """Places the boxes, and returns the corners of each wire."""
        columns = self._columns()
        for column in reversed(columns):
            self._stack(column)
        # A wire runs up or down in the channel left of a column, on the track of its source.
        tracks: list[dict[Pin, float]] = [{} for _ in range(len(columns) + 1)]
        for source, target in self.wires:
            for k in (source.box.column + 1, target.box.column):
                tracks[k].setdefault(source, 0.0)
        x = 0.0
        for channel, column in zip(tracks, [*columns, []], strict=True):
            channel |= {source: x + _GAP + k * _PITCH for k, source in enumerate(channel)}
            x += 2 * _GAP + len(channel) * _PITCH
            width = max((box.size[0] for box in column), default=0)
            for box in column:
                box.x = x + width / 2
            x += width
        lanes: dict[Pin, float] = {}
        bottom = min(box.y - box.size[1] / 2 for box in self.boxes) - _GAP
        routes = []
        for source, target in self.wires:
            leave, enter = tracks[source.box.column + 1][source], tracks[target.box.column][source]
            y = source.point[1]
            if leave != enter and not self._is_clear(source, target):
                y = lanes.setdefault(source, bottom - len(lanes) * 2 * _PITCH)
            corners = [(leave, source.point[1]), (leave, y), (enter, y), (enter, target.point[1])]
            routes.append([*dict.fromkeys([source.point, *corners, target.point])])
        return routes

    def _is_clear(self, source: Pin, target: Pin) -> bool:
        """The wire can go straight ahead through the columns between them."""
        first, last, y = source.box.column, target.box.column, source.point[1]
        between = (box for box in self.boxes if first < box.column < last)
        return first < last and all(abs(box.y - y) > box.size[1] / 2 + _PITCH for box in between)

    def _columns(self) -> list[list[Box]]:
        """Each box stands just left of the first that it feeds, but for wires that close loops."""
        ahead: dict[Box, set[Box]] = {box: set() for box in self.boxes}
        for source, target in sorted(self.wires, key=lambda wire: wire[0].box.feeds_back):
            if source.box not in _reached(target.box, ahead.__getitem__):
                ahead[source.box].add(target.box)
        depth: dict[Box, int] = {}
        for box in sorted(self.boxes, key=lambda b: len(_reached(b, ahead.__getitem__))):
            depth[box] = max((depth[each] + 1 for each in ahead[box]), default=0)
        columns: list[list[Box]] = [[] for _ in range(max(depth.values()) + 1)]
        for box in self.boxes:
            box.column = len(columns) - 1 - depth[box]
            columns[box.column].append(box)
        return columns

    def _stack(self, column: Sequence[Box]) -> None:
        """Each box is level with the first input that it feeds, or as near as there is room."""

        def wishes(box: Box) -> Iterator[float]:
            for source, target in self.wires:
                if source.box is box and target.box.column > box.column:
                    yield target.point[1] - source.offset[1]

        wished = {box: next(wishes(box), -float("inf")) for box in column}
        ceiling = float("inf")
        for box in sorted(column, key=lambda each: -wished[each]):
            highest = ceiling - box.size[1] / 2 - max(_GAP, box.size[1] / 3)  # room for its name
            box.y = min(wished[box], highest) if wished[box] > -float("inf") else min(highest, 0)
            ceiling = box.y - box.size[1] / 2


def _reached(box: Box, ahead: Callable[[Box], set[Box]]) -> set[Box]:
    found, pending = {box}, [box]
    while pending:
        pending += (new := ahead(pending.pop()) - found)
        found |= new
    return found


def _extent(box: Box) -> list[Point]:
    return [(box.x + k * box.size[0], box.y + k * box.size[1]) for k in (-0.5, 0.5)]


def placement(box: Box) -> str:
    return f"annotation(Placement(transformation(extent = {points(_extent(box))})))"


def _declaration(box: Box) -> str:
    description = f" {literal(box.description)}" if box.description else ""
    return f"{box.kind} {box.name}{box.modification}{description} {placement(box)}"
