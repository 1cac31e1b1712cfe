"""Modifiers. They are never merged: an element keeps all that reach it, outermost first."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from cosim.errors import suggest
from cosim.modelica.embedded.problems import ModelError, Place
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.classes.scopes import Scope

Shape = tuple[int, ...]
Pick = str | tuple[Shape, Shape]
"""A field of a record, or an index into an array with the shape that the array must have."""


@dataclass(frozen=True)
class Layer:
    """A modification, where it was written, and the part of its values that applies here."""

    modification: tree.Modification
    scope: Scope
    picks: tuple[Pick, ...] = ()
    spreads: bool = False
    """Whether a scalar may stand for a whole array, as after `each`."""

    @property
    def from_record(self) -> bool:
        return any(isinstance(pick, str) for pick in self.picks)

    @property
    def changes(self) -> bool:
        return bool(self.modification.value or self.modification.children)


def of_member(layers: Sequence[Layer], name: str, *, field: bool = False) -> list[Layer]:
    """The layers of an element or attribute. A `field` also takes its part of a whole record."""
    found = []
    for layer in layers:
        whole = layer.modification
        if field and whole.value:
            value = tree.Modification(whole.place, whole.value)
            found.append(replace(layer, modification=value, picks=(*layer.picks, name)))
        for key in (name, name + " "):
            if child := whole.children.get(key):
                each = "each" in child.prefixes
                picks = layer.picks[:-1] if each else layer.picks
                found.append(Layer(child, layer.scope, picks, each or layer.spreads))
    return found


def of_element(layers: Sequence[Layer], index: Shape, shape: Shape) -> list[Layer]:
    if not shape:
        return list(layers)
    return [replace(each, picks=(*each.picks, (index, shape))) for each in layers]


def surviving(layers: Sequence[Layer]) -> list[Layer]:
    """What applies beside the modifiers of the first layer's declaration, which replaces the rest.

    Of the replaced declarations, only the original one and constraining clauses leave modifiers.
    """
    kept = []
    for layer in layers:
        element = layer.modification.redeclaration
        if element is None:
            kept.append(layer)
        elif element.constraint:
            kept.append(replace(layer, modification=element.constraint, spreads=True))
        elif layer is layers[-1] and layer is not layers[0]:
            if isinstance(element, tree.Declaration):
                kept.append(replace(layer, modification=element.modification))
            elif element.short:
                kept.append(replace(layer, modification=element.bases[0].modification))
    return kept


def binding(layers: Sequence[Layer]) -> Layer | None:
    """The layer whose value counts."""
    given = [layer for layer in layers if layer.modification.value]
    if given and not given[0].from_record and (whole := [x for x in given if x.from_record]):
        # Tools disagree on which of the two wins.
        raise ModelError(
            f"this modifies a field of a record that {whole[0].modification.place} gives as a "
            "whole: give the whole record here too",
            given[0].modification.place,
        )
    return given[0] if given else None


def is_final(layers: Sequence[Layer], name: str) -> bool:
    """Whether a layer is final, in which case none outside it may change anything."""
    outer = None
    for layer in layers:
        if "final" in layer.modification.prefixes:
            if outer:
                raise ModelError(f"{name} is final, and cannot be modified", outer.place)
            return True
        # A whole record may repeat the values of its final fields.
        if layer.changes and not layer.from_record:
            outer = layer.modification
    return False


def check_alike(first: Sequence[Layer], second: Sequence[Layer], name: str, place: Place) -> None:
    """An element that is inherited twice must be modified in the same way both times."""
    if not tree.alike(*(_settings([x.modification for x in each]) for each in (first, second))):
        raise ModelError(f"{name} is inherited twice, with different modifiers", place)


def _settings(modifications: Sequence[tree.Modification]) -> list[object]:
    names = {name for each in modifications for name in each.children}
    return [
        next((each.value for each in modifications if each.value), None),
        next((each.redeclaration for each in modifications if each.redeclaration), None),
        {
            name: _settings([x.children[name] for x in modifications if name in x.children])
            for name in names
        },
    ]


def check_names(layers: Sequence[Layer], names: Collection[str], owner: str) -> None:
    for layer in layers:
        for name, child in layer.modification.children.items():
            if name.rstrip() not in names:
                problem = f"{owner} has no element {name.rstrip()!r} to modify"
                raise ModelError(f"{problem}. {suggest(name, names)}", child.place)
