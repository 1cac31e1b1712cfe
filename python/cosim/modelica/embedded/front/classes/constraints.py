"""What `constrainedby` asks of a class: all the public elements of another, each of its kind."""

from __future__ import annotations

from collections.abc import Iterable

from cosim.modelica.embedded.front.classes.instances import Class, Component, Instance
from cosim.modelica.embedded.problems import ModelError

_KEPT = ("flow", "stream", "input", "output")


def check(instances: Iterable[Instance]) -> None:
    done: set[tuple[Instance, Instance]] = set()
    members = [(x.path + name, member) for x in instances for name, member in x.members.items()]
    for path, member in members:
        for name, scope in member.constraints:
            written = member.definition if isinstance(member, Class) else member.declaration
            with written.place:
                chosen = member if isinstance(member, Class) else member.type
                limit = scope.find_class(name)
                if chosen.traits.primitive or limit.traits.primitive:
                    same = chosen.traits.primitive is limit.traits.primitive
                    breach = "" if same else "is of another type"
                elif (pair := (chosen.package, limit.package)) not in done:
                    done.add(pair)
                    breach = _breach(*pair)
                else:
                    continue
                if breach:
                    raise ModelError(f"{path} is constrained by {limit.path}, but {breach}")


def _breach(chosen: Instance, limit: Instance) -> str:
    for name, wanted in limit.members.items():
        if name in limit.protected:
            continue
        found = chosen.scopes[0].local(name) or chosen.members.get(name)
        if found is None or name in chosen.protected:
            return f"has no public element {name}"
        if type(found) is not type(wanted) or (
            isinstance(found, Component)
            and isinstance(wanted, Component)
            and _differ(found, wanted)
        ):
            return f"declares {name} otherwise"
    return ""


def _differ(found: Component, wanted: Component) -> bool:
    def form(component: Component) -> tuple[object, ...]:
        traits = component.type.traits
        rank = len(component.dimensions + traits.dimensions)
        type = traits.primitive and (bool(traits.primitive.literals) or traits.primitive)
        return type, rank, *map(component.is_declared, _KEPT)

    is_steady = [bool(each.prefixes & {"parameter", "constant"}) for each in (found, wanted)]
    return form(found) != form(wanted) or is_steady == [False, True]
