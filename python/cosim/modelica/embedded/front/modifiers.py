"""Modifiers. They are never merged: an element keeps all that reach it, outermost first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.scopes import Scope

Shape = tuple[int, ...]
Pick = str | tuple[Shape, Shape]
"""A field of a record, or an index into an array with the shape that the array must have."""


@dataclass(frozen=True)
class Layer:
    """A modification, where it was written, and the part of its values that applies here."""

    modification: tree.Modification
    scope: Scope
    picks: tuple[Pick, ...] = ()


def of_member(layers: Sequence[Layer], name: str, *, field: bool = False) -> list[Layer]:
    """The layers of an element or attribute. A `field` also takes its part of a whole record."""
    found = []
    for layer in layers:
        whole = layer.modification
        for key in (name, name + " "):
            if child := whole.children.get(key):
                picks = layer.picks[:-1] if "each" in child.prefixes else layer.picks
                found.append(Layer(child, layer.scope, picks))
        if field and whole.value:
            value = tree.Modification(whole.place, whole.value)
            found.append(Layer(value, layer.scope, (*layer.picks, name)))
    return found


def of_element(layers: Sequence[Layer], index: Shape, shape: Shape) -> list[Layer]:
    if not shape:
        return list(layers)
    return [Layer(each.modification, each.scope, (*each.picks, (index, shape))) for each in layers]


def binding(layers: Sequence[Layer]) -> Layer | None:
    """The layer whose value counts."""
    return next((layer for layer in layers if layer.modification.value), None)


def is_final(layers: Sequence[Layer], name: str) -> bool:
    """Whether a layer is final, in which case none outside it may change the value."""
    outer = None
    for layer in layers:
        if "final" in layer.modification.prefixes:
            if outer:
                raise ModelError(f"{name} is final, and cannot be modified", outer.place)
            return True
        # A whole record may repeat the values of its final fields.
        from_record = any(isinstance(pick, str) for pick in layer.picks)
        if layer.modification.value and not from_record:
            outer = layer.modification
    return False
