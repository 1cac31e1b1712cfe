"""Expandable connectors, which get the variables that their connections name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from cosim.modelica.embedded.front.classes.instances import Class, Component, Instance
from cosim.modelica.embedded.front.classes.modifiers import Layer
from cosim.modelica.embedded.front.expressions import references, values
from cosim.modelica.embedded.front.expressions.values import Shape, Value
from cosim.modelica.embedded.problems import ModelError, Place
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context
    from cosim.modelica.embedded.front.model.components import Components

Connection = tuple["Context", tree.Connect]


class _Gap(NamedTuple):
    """The part of a name, at position `at`, that a bus lacks."""

    bus: Instance
    end: tree.Reference
    at: int


def is_bus(value: Value) -> bool:
    return isinstance(value, Instance) and "expandable" in value.source.traits.prefixes


def expand(model: Components, connections: Sequence[Connection]) -> None:
    """Adds to each bus what is connected to it, and to the buses that it is connected with."""
    waiting = list(connections)
    joined: list[tuple[Instance, Instance, Place]] = []
    progress = True
    while progress:
        added: dict[tuple[Instance, str], tuple[Value, Shape, Place]] = {}
        later = []
        for context, clause in waiting:
            try:
                with clause.place:
                    ends = [_found(context, end) for end in (clause.left, clause.right)]
                    gaps = [each for each in ends if isinstance(each, _Gap)]
                    if gaps:
                        later.append((context, clause))
                    else:
                        pairs = zip(*map(values.elements, ends), strict=False)
                        joined += [
                            (a, b, clause.place) for a, b in pairs if is_bus(a) and is_bus(b)
                        ]
                    for gap in gaps:
                        other = ends[gap is ends[0]]
                        _note(context, gap, other, added)
            except references.AbsentError:
                continue
        for (bus, name), (like, shape, place) in added.items():
            _add(model, bus, name, like, shape, place)
        progress = bool(sum(_share(model, *pair) for pair in joined) + len(added))
        waiting = later
    for _, clause in waiting:
        raise ModelError("neither end of this connection has a type", clause.place)


def _found(context: Context, end: tree.Reference) -> Value:
    for at in range(1, len(end.name)):
        start = tree.Reference(end.name[:at], end.subscripts[:at], end.place)
        if any(start.name):
            for holder in values.elements(references.locate(context, start, lambda x: x)):
                if is_bus(holder) and end.name[at] not in holder.members:
                    return _Gap(holder, end, at)
    return references.locate(context, end, lambda x: x)


def _note(
    context: Context,
    gap: _Gap,
    other: Value,
    added: dict[tuple[Instance, str], tuple[Value, Shape, Place]],
) -> None:
    """What is to fill a gap. An array is as large as its largest subscripts need."""
    bus, end, at = gap
    is_last = at == len(end.name) - 1
    if is_last and (isinstance(other, _Gap) or not values.elements(other)):
        return
    sizes = list(values.shape_of(other)) if is_last else []
    shape = []
    for subscript in end.subscripts[at]:
        if isinstance(subscript, tree.Colon):
            shape += sizes[:1]
            del sizes[:1]
        else:
            index = context.value(subscript)
            shape.append(max(map(context.integer, values.elements(index)), default=0))
            del sizes[: len(values.shape_of(index))]
    key, shape = (bus, end.name[at]), shape + sizes
    if key in added and len(added[key][1]) == len(shape):
        shape = list(map(max, shape, added[key][1]))
    added[key] = values.elements(other)[0] if is_last else None, tuple(shape), end.place


def _share(model: Components, a: Instance, b: Instance, place: Place) -> int:
    """Gives each of two buses what only the other has, and counts that."""
    count = 0
    for has, lacks in ((a, b), (b, a)):
        for name, value in _contents(model, has):
            if name not in lacks.members:
                _add(model, lacks, name, values.elements(value)[0], values.shape_of(value), place)
                count += 1
    others = dict(_contents(model, b))
    for name, value in _contents(model, a):
        for x, y in zip(values.elements(value), values.elements(others.get(name)), strict=False):
            count += _share(model, x, y, place) if is_bus(x) and is_bus(y) else 0
    return count


def _contents(model: Components, bus: Instance) -> Iterator[tuple[str, Value]]:
    for component in bus.components:
        if (value := model.value(component)) is not None and values.elements(value):
            yield component.declaration.name, value


def _add(
    model: Components, bus: Instance, name: str, like: Value, shape: Shape, place: Place
) -> None:
    """Adds an array of things of the class of `like`, or, if that is None, of empty buses."""
    scope, layers = bus.scopes[0], list[Layer]()
    if like is None:
        type = Class(tree.Definition(name, "connector", frozenset({"expandable"}), place), scope)
    elif isinstance(like, Instance):
        type, layers = like.source, [] if shape else list(_redeclarations(like))
    else:
        type = model.types[like]
        type = scope.world.built_in.get(like.type.name, type) if type.traits.dimensions else type
    sizes = tuple(map(tree.Literal, shape))
    declaration = tree.Declaration(name, (), sizes, tree.Modification(place), frozenset(), place)
    dimensions = tuple((each, scope) for each in sizes)
    component = Component(declaration, scope, bus, layers, bus.prefixes, dimensions, None)
    vars(component)["type"] = type
    bus.members[name], scope.names[name] = component, None


def _redeclarations(connector: Instance) -> Iterable[Layer]:
    """Its modifiers, such as its medium, but no value."""
    for layer in connector.scopes[0].layers or ():
        yield replace(layer, modification=replace(layer.modification, value=None))
