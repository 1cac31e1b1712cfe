"""Which variables are one and the same, and which act on which within an instant."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from typing import Any

from cosim.fmi.variables import Variable


def join_aliases(variables: Iterable[Variable]) -> None:
    groups: dict[tuple[str, int, int], list[Variable]] = {}
    for each in variables:
        if not each.negated:  # before FMI 3, each base type numbers its variables by itself
            kind = each.type.replace("Enumeration", "Integer")
            groups.setdefault((kind, each.reference, each.element), []).append(each)
    for group in groups.values():
        if len(group) > 1:
            same = tuple(
                sorted(group, key=lambda v: (v.causality != "input", v.causality != "parameter"))
            )
            for each in same:
                each.aliases = same


def find_feedthrough(
    variables: Collection[Variable],
    states: Iterable[Variable],
    declared: Mapping[Variable, Sequence[Variable]],
    reinit: Container[str],
) -> None:
    """What is declared of a variable holds for its aliases, and beats what we would assume."""
    for state in states:
        # Only a reinit can move a state at once.
        jumps = any(each.name in reinit for each in _same(state))
        for each in _same(state):
            each.is_state, each.feedthrough = True, None if jumps else frozenset()
    for output, causes in declared.items():
        names = frozenset(each.name for cause in causes for each in _same(cause))
        for each in _same(output):
            if each is output or each not in declared:
                each.feedthrough = names
    clocks = {each.name for each in variables if each.type == "Clock"}
    for each in variables:
        if each.aliases and each.original.causality == "input":
            each.feedthrough = frozenset(alias.name for alias in each.aliases)
        # A tick samples every input, so whatever it may change is read after all are set.
        if clocks and (each.variability == "discrete" or clocks & (each.feedthrough or set())):
            each.feedthrough = None


def _same(variable: Variable) -> Sequence[Variable]:
    return variable.aliases or (variable,)


def declared_causes(
    unknowns: Iterable[Any], elements: Mapping[Any, Sequence[Variable]]
) -> dict[Variable, list[Sequence[Variable]]]:
    """What each of FMPy's unknowns depends on, if it says. An array counts whole."""
    return {
        each: causes
        for unknown in unknowns
        if unknown.dependencies is not None
        for causes in [[elements.get(cause, ()) for cause in unknown.dependencies]]
        for each in elements.get(unknown.variable, ())
    }
