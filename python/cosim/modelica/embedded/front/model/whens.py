"""The conditions of when-clauses."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    FALSE,
    INITIAL,
    TRUE,
    Expr,
    Level,
    constant,
    symbols,
)
from cosim.modelica.embedded.symbolic.flat import Equation, Variable
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context

_NOT_AT_START = constant(
    "this when-clause does not act at the start, though its condition is true then. "
    "Only `when initial()` and `when {initial(), ...}` do"
)


class Triggers:
    """`fires` says for each branch when one of its conditions becomes true."""

    def __init__(self, context: Context, clause: tree.When) -> None:
        if context.in_when or context.frame or context.guard is not TRUE:
            raise ModelError(
                "a when-clause cannot stand in a function, in another when-clause, "
                "or under a condition that changes"
            )
        self._context = context
        self._conditions: dict[Variable, Expr] = {}
        self.fires = [self._fires(context.value(node)) for node, _ in clause.branches]
        self.inside = replace(context, in_when=True, events=False)

    def _fires(self, conditions: values.Value) -> Expr:
        fires = FALSE
        for item in values.elements(conditions):
            condition = values.scalar(item, BOOLEAN)
            now = Variable(
                "the condition of a when-clause", BOOLEAN, Level.DISCRETE, self._context.place
            )
            self._conditions[now] = condition
            rises = algebra.both(now, algebra.invert(now.pre()))
            at_start = TRUE if condition is INITIAL else FALSE
            if at_start is FALSE and INITIAL in symbols(condition):
                self._context.act("warning", algebra.both(INITIAL, condition), _NOT_AT_START)
            fires = algebra.either(fires, algebra.choose(INITIAL, at_start, rises))
        return fires

    def finish(self, assigned: Iterable[Variable] = ()) -> None:
        """A condition sees its own clause's variables as before, or it would undo itself."""
        before = algebra.Substitution(
            {each: algebra.choose(INITIAL, each, each.pre()) for each in assigned}
        )
        for now, condition in self._conditions.items():
            self._context.effects.append(Equation(now, before(condition), self._context.place))
