"""Each component must have as many equations as unknowns, whatever the whole model has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from cosim.modelica.embedded.front.classes.instances import Component, Instance
from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic.expr import Level
from cosim.modelica.embedded.symbolic.flat import Variable

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.model.components import Components

_DATA = ("connector", "record")


def check(
    model: Components, instances: Sequence[Instance], written: Mapping[Instance, int]
) -> None:
    """`written` counts the equations of each instance's sections and connections.

    The flows of a component's connectors and its public inputs are its user's to determine.
    """
    models = [each for each in instances if each.source.traits.kind not in _DATA]
    unknowns: Counter[Instance | None] = Counter()
    exempt = {each for owner in model.connections.uncountable for each in _outwards(owner)}
    for owner in models:
        for component in owner.components:
            if model.value(component) is None:
                continue
            traits = component.type.traits
            if not (traits.primitive or traits.kind in _DATA):
                continue
            found = list(_variables(model, component))
            if found and ("outer" in component.prefixes or _is_lopsided(component, found)):
                exempt.update(_outwards(owner))
            is_public = component.declaration.name not in owner.protected
            for variable, role in found if "outer" not in component.prefixes else ():
                user = owner.parent if is_public and role in ("input", "flow") else owner
                if role != "flow":
                    unknowns[user] += variable not in model.bindings
                else:  # which is zero unless it is connected, whatever it is bound to
                    unknowns[user] += model.connections.has(variable)
                    unknowns[owner] -= variable in model.bindings
    for owner in reversed(models[1:]):
        have, need = written.get(owner, 0), unknowns[owner]
        if have == need or owner in exempt or owner.source.traits.kind == "class":
            continue
        scope = owner.scopes[0]
        if scope.world.library.is_installed(scope.definition):  # other tools let those pass
            exempt.update(_outwards(owner))
        else:
            raise ModelError(
                f"too {'few' if have < need else 'many'} equations in {owner.path[:-1]}: "
                f"{owner.source.path} has {have} for {need} unknowns, not counting bound ones. "
                "What a component gets from outside must be an input, or in a connector",
                scope.definition.place,
            )


def _variables(
    model: Components, component: Component, role: str = ""
) -> Iterator[tuple[Variable, str]]:
    own = (x for x in ("flow", "stream", "input", "output") if component.is_declared(x))
    role = role or next(own, "")
    for item in values.elements(model.value(component)):
        if isinstance(item, Instance):
            for each in item.components:
                yield from _variables(model, each, role)
        elif item is not None and item.level > Level.PARAMETER:
            yield item, role


def _is_lopsided(component: Component, found: Sequence[tuple[Variable, str]]) -> bool:
    """Whether it is a connector that does not say how many equations its user is to give."""
    roles = Counter(role for _, role in found)
    traits = component.type.traits
    return traits.kind == "connector" and (
        "expandable" in traits.prefixes or roles[""] != roles["flow"]
    )


def _outwards(instance: Instance | None) -> Iterator[Instance]:
    while instance:
        yield instance
        instance = instance.parent
