"""Rules on classes and redeclarations. Unchecked, a part of the user's text would be ignored."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from cosim.errors import suggest
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.syntax import tree

Element = tree.Declaration | tree.Definition


def check_class(definition: tree.Definition) -> None:
    for section in definition.sections:
        if definition.kind == "function":
            if section.initial or not section.algorithm:
                raise ModelError("a function can have only a plain algorithm", section.place)
        elif definition.kind not in ("model", "block", "class"):
            raise ModelError(f"a {definition.kind} cannot have equations", section.place)
    if definition.external and definition.kind != "function":
        raise ModelError("only a function can be external", definition.place)
    names = set()
    for element in definition.elements:
        if not isinstance(element, tree.Extends):
            if element.name in names:
                raise ModelError(f"{element.name} is declared twice", element.place)
            names.add(element.name)


def same_form(a: tree.Declaration, b: tree.Declaration) -> bool:
    """Whether two declarations agree in all but their modifiers."""
    return tree.alike(*([x.type_name, x.dimensions, x.prefixes, x.condition] for x in (a, b)))


def replaces(element: Element) -> bool:
    """Whether an element takes the place of an inherited one."""
    extends = isinstance(element, tree.Definition) and element.extends_inherited is not None
    return extends or "redeclare" in element.prefixes


def check_replaced(elements: Sequence[Element], inherited: Collection[str]) -> None:
    for element in elements:
        if element.name not in inherited:
            problem = f"no inherited {element.name} is there to redeclare"
            raise ModelError(f"{problem}. {suggest(element.name, inherited)}", element.place)


def check_redeclaration(new: Element, old: Element) -> None:
    if "final" in old.prefixes:
        raise ModelError(f"{new.name} is final, and cannot be redeclared", new.place)
    if (
        isinstance(new, tree.Declaration)
        and isinstance(old, tree.Declaration)
        and "replaceable" not in old.prefixes
        and new.type_name[-1] != old.type_name[-1]
    ):
        raise ModelError(f"{new.name} is not replaceable, so it keeps its class", new.place)
