"""Which tied variables follow from their constraints, and which are states (dummy derivatives)."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cached_property

from cosim.modelica.embedded.back.graphs import Matching, reachable, strong_components
from cosim.modelica.embedded.back.sorting import (
    Matched,
    Step,
    is_linear,
    needs_of,
    solvable_for,
    sort,
)
from cosim.modelica.embedded.symbolic.calculus import linear_parts
from cosim.modelica.embedded.symbolic.expr import Expr, Level, walk
from cosim.modelica.embedded.symbolic.flat import Equation, Variable

Ties = Mapping[Equation, Sequence[Variable]]
Rows = list[dict[Variable, float]]
_CANCELLED = 1e-10


def separate_ties(constraints: Iterable[Equation], tied: Container[Expr]) -> list[Ties]:
    """Groups of constraints that share no variable, each with the variables that it has."""
    ties = {each: solvable_for(each, tied) for each in constraints}
    links: dict[object, list[object]] = {each: list(ties[each]) for each in ties}
    for equation, variables in ties.items():
        for each in variables:
            links.setdefault(each, []).append(equation)
    return [
        {each: ties[each] for each in group if isinstance(each, Equation)}
        for group in strong_components(links)
    ]


def pivots(rows: Rows, order: Iterable[Variable]) -> list[Variable]:
    """The earliest variables that the rows of a Jacobian determine, by Gaussian elimination."""
    rows, found = [dict(row) for row in rows], []
    rows_with: dict[Variable, dict[int, None]] = {}
    for at, row in enumerate(rows):
        for variable in row:
            rows_with.setdefault(variable, {})[at] = None
    for variable in order:
        having = [at for at in rows_with.get(variable, ()) if variable in rows[at]]
        if not having:
            continue
        found.append(variable)
        first, *others = sorted(having, key=lambda at: len(rows[at]))
        pivot, rows[first] = rows[first], {}
        for at in others:
            row = rows[at]
            factor = row[variable] / pivot[variable]
            for each, entry in pivot.items():
                row[each] = row.get(each, 0) - factor * entry
                rows_with[each][at] = None
                if abs(row[each]) <= _CANCELLED * abs(factor * entry):
                    del row[each]
    return found


def typical_jacobian(ties: Ties, default: Callable[[Expr], Expr]) -> Rows:
    """Slopes that vary get arbitrary values. The others are exact, since they may cancel."""
    arbitrary = random.Random(0)

    def slope(equation: Equation, variable: Variable) -> float:
        steady = _steady_slope(equation, variable)
        value = default(steady).value if steady else math.nan
        return value if math.isfinite(value) else arbitrary.uniform(1, 2)

    rows = [{v: value for v in ties[each] if (value := slope(each, v))} for each in ties]
    if len(pivots(rows, dict.fromkeys(v for row in rows for v in row))) == len(rows):
        return rows
    return [{v: arbitrary.uniform(1, 2) for v in ties[each]} for each in ties]


def _steady_slope(equation: Equation, variable: Variable) -> Expr | None:
    parts = linear_parts(equation.residual, variable)
    return parts[0] if parts and parts[0].level < Level.CONTINUOUS else None


def _drops_out(equation: Equation, variable: Variable) -> bool:
    """Whether a branch that the run may take does without the variable."""
    parts = linear_parts(equation.residual, variable)

    def branches(expr: Expr) -> Sequence[Expr]:
        switches = expr.op == "if" and expr.args[0].level > Level.PARAMETER
        return expr.args[1:] if switches else expr.args if expr.op in ("neg", "*") else ()

    return any(each.equals(0) for each in walk(parts[:1] if parts else (), (), branches))


class Choice:
    """The first variables of `order` follow from the constraints. The others are `states`."""

    def __init__(
        self, ties: Ties, rows: Rows, order: Sequence[Variable], derived: Container[Equation]
    ) -> None:
        """The `derived` equations are derivatives of others."""
        self.ties, self._rows, self.order, self._derived = ties, rows, order, derived
        self._dummies = set(pivots(rows, order))
        self.states = [each for each in order if each not in self._dummies]

    @cached_property
    def equation_of(self) -> dict[Variable, Equation]:
        matching: Matched = Matching()
        for equation, variables in self.ties.items():
            matching.add(equation, [each for each in variables if each in self._dummies])
        return matching.equation_of

    @cached_property
    def steps(self) -> list[Step]:
        return sort(self.equation_of, lambda _: False)

    @cached_property
    def unsafe(self) -> list[Step]:
        """The steps at which the states may cease to tell the position, as x does a pendulum's."""
        return [
            step
            for step in self.steps
            if (not is_linear(step) or self._may_have_pole(step)) and self.states_behind([step])
        ]

    def behind(self, steps: Iterable[Step]) -> set[Expr]:
        return reachable((step.results[0] for step in steps), self._needs)

    def states_behind(self, steps: Iterable[Step]) -> list[Variable]:
        behind = self.behind(steps)
        return [each for each in self.states if each in behind]

    def safer(
        self, may_leave: Callable[[Variable], bool], may_enter: Callable[[Variable], bool]
    ) -> Choice:
        """Exchanges one state after another, for as long as that leaves fewer unsafe steps."""
        for state in filter(may_leave, self.states_behind(self.unsafe)):
            order = [state, *(each for each in self.order if each is not state)]
            other = Choice(self.ties, self._rows, order, self._derived)
            entering = set(other.states).difference(self.states)
            if all(map(may_enter, entering)) and len(other.unsafe) < len(self.unsafe):
                return other.safer(may_leave, may_enter)
        return self

    @cached_property
    def _needs(self) -> Mapping[Expr, Sequence[Expr]]:
        return needs_of(self.steps)

    def _may_have_pole(self, step: Step) -> bool:
        """A constraint on speeds has one wherever that on the positions turns back."""
        equations = [self.equation_of[each] for each in step.results]
        if len(equations) == 1 and _drops_out(equations[0], step.results[0]):
            return True
        return any(
            _steady_slope(equation, variable) is None
            for equation in equations
            if equation in self._derived
            for variable in self.ties[equation]
            if variable in step.results
        )
