"""The inner component that an outer one stands for."""

from __future__ import annotations

import warnings
from dataclasses import replace

from cosim.errors import CosimWarning
from cosim.modelica.embedded.front.classes.instances import INNER, Component, Instance
from cosim.modelica.embedded.problems import ModelError


def inner_of(outer: Component, top: Instance) -> Component:
    for layer in outer.layers:
        if layer.changes:
            raise ModelError(f"{outer.path} is outer: modify its inner", layer.modification.place)
    name, instance = outer.declaration.name, outer.owner.parent
    while instance:
        found = instance.members.get(INNER + name) or instance.members.get(name)
        if isinstance(found, Component) and "inner" in found.prefixes:
            if _form(found) != _form(outer):
                raise ModelError(f"{outer.path} has another type than the inner {found.path}")
            return found
        instance = instance.parent
    if name in top.members:
        raise ModelError(f"no inner {name} is declared for the outer {outer.path}")
    # As the specification asks, a missing inner component appears at the top, with defaults.
    warnings.warn(
        f"{outer.declaration.place}: no inner {name} is declared for the outer {outer.path}, "
        f"so it has the defaults of {outer.type.path}",
        CosimWarning,
        stacklevel=1,
    )
    found = top.members[name] = replace(
        outer, owner=top, prefixes=outer.prefixes - {"outer", "protected"} | {"inner"}
    )
    return found


def _form(component: Component) -> tuple[object, int]:
    traits = component.type.traits
    return traits.primitive, len(component.dimensions + traits.dimensions)
