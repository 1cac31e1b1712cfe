"""The variables as the FMU shows them, and what its unknowns depend on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cosim.modelica.embedded.back.graphs import strong_components
from cosim.modelica.embedded.back.program import Program
from cosim.modelica.embedded.back.sorting import Needs, needs_of
from cosim.modelica.embedded.symbolic.expr import Expr, Level, Symbol, symbols
from cosim.modelica.embedded.symbolic.flat import Variable


@dataclass(frozen=True, eq=False)
class Entry:
    """A ScalarVariable. Its value is `sign` times that of `kept`."""

    variable: Variable
    kept: Variable
    sign: int
    causality: str
    variability: str
    initial: str
    start: Expr | None


def entries(program: Program) -> list[Entry]:
    """Their positions are their value references."""
    system = program.system
    listed = [each for each in system.flat.variables if each.listed]
    return [_entry(program, each) for each in (*listed, *(state.der() for state in system.states))]


def _entry(program: Program, variable: Variable) -> Entry:
    system = program.system
    kept, sign = system.aliases.kept(variable)
    causality, initial, start = variable.causality or "local", "calculated", None
    if variable.level <= Level.PARAMETER:
        variability = "tunable" if variable in program.tunable else "fixed"
        if variable.level is Level.CONSTANT:
            variability, initial, start = "constant", "exact", variable.binding
        elif program.is_independent(variable):
            causality, initial, start = "parameter", "exact", system.parameters[variable]
        else:
            causality = "calculatedParameter"
    else:
        discrete = variable.level is Level.DISCRETE or system.is_discrete(variable)
        variability = "discrete" if discrete else "continuous"
        if variable in program.starts.settable and (
            variable in program.initial.exact or variable in program.guessed
        ):
            start = system.default(variable.start)
            initial = (
                ""
                if causality == "input"
                else "exact"
                if variable in program.initial.exact
                else "approx"
            )
    return Entry(variable, kept, sign, causality, variability, initial, start)


class Dependencies:
    """Which of the `knowns`, by their numbers, a symbol depends on."""

    def __init__(self, needs: Needs, knowns: Mapping[Expr, int]) -> None:
        self._masks = {known: 1 << number for known, number in knowns.items()}
        for group in strong_components(
            {key: value for key, value in needs.items() if key not in knowns}
        ):
            mask = 0
            for symbol in group:
                for needed in needs[symbol]:
                    mask |= self._masks.get(needed, 0)
            self._masks.update(dict.fromkeys(group, mask))

    def count(self, symbol: Expr) -> int:
        return self._masks.get(symbol, 0).bit_count()

    def of(self, symbol: Expr) -> list[int]:
        numbers, mask = [], self._masks.get(symbol, 0)
        while mask:
            numbers.append((mask & -mask).bit_length() - 1)
            mask &= mask - 1
        return numbers


def running_dependencies(
    program: Program, listed: Sequence[Entry], *, of_outputs: bool
) -> Dependencies:
    """On inputs and states, also by way of an event at the same instant."""
    system = program.system
    needs = program.needs | needs_of(program.discrete)
    needs |= {each.held: [each.argument] for each in program.crossings}
    needs |= {each.pre(): [each] for each in system.memories}
    given = {*system.inputs, *system.states}
    knowns: dict[Expr, int] = {e.variable: at for at, e in enumerate(listed) if e.variable in given}
    for action in program.actions if of_outputs else ():
        if action.kind == "reinit":
            if action.state in knowns:  # a stand-in takes its number, so that it can have needs too
                stand_in = Symbol("state")
                knowns[stand_in], needs[action.state] = knowns.pop(action.state), [stand_in]
            needs[action.state] = [*needs[action.state], *symbols(action.condition, action.value)]
    return Dependencies(needs, knowns)


def initial_dependencies(program: Program, listed: Sequence[Entry]) -> Dependencies:
    needs: Needs = {
        p: symbols(binding) for p, binding in program.system.parameters.items() if binding
    }
    knowns = {
        program.starts.settable.get(entry.variable, entry.variable): at
        for at, entry in enumerate(listed)
        if entry.initial in ("exact", "") and entry.variability != "constant"
    }
    return Dependencies(needs | needs_of(program.initial.steps), dict(knowns.items()))
