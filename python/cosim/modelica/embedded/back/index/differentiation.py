"""Differentiating equations until each has a highest derivative to determine (Pantelides)."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass

from cosim.modelica.embedded.back.graphs import Matching
from cosim.modelica.embedded.back.sorting import Matched, solvable_for
from cosim.modelica.embedded.problems import unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.calculus import Tangent, smooth_operands
from cosim.modelica.embedded.symbolic.expr import (
    FALSE,
    HOMOTOPY,
    INITIAL,
    ONE,
    REAL,
    TIME,
    ZERO,
    Expr,
    Level,
    walk,
)
from cosim.modelica.embedded.symbolic.flat import Equation, Variable
from cosim.modelica.embedded.symbolic.routines import Routine


@dataclass
class Origin:
    """What some variables are computed from."""

    unknowns: list[Variable]
    equations: list[Equation]
    lower: list[Variable]
    has_outside_signal: bool = False
    """An input or a delay, whose derivative nobody knows."""


class Differentiation:
    def __init__(
        self,
        equations: Iterable[Equation],
        unknowns: Iterable[Variable],
        differentiated: Iterable[Variable],
        discrete: Container[Expr],
    ) -> None:
        """The equations and the unknowns are the continuous ones."""
        running = algebra.Substitution({INITIAL: FALSE, HOMOTOPY: ONE})
        self._given = [each.mapped(running) for each in equations]
        self._highest = set(unknowns)
        self._discrete = discrete
        self._matching: Matched = Matching()
        self._rate = Tangent(self._rate_of_leaf)
        self.lower = dict.fromkeys(differentiated)
        """The variables whose derivatives the equations have."""
        self.rate_of: dict[Equation, Equation] = {}
        """The constraints, which tie the `lower` variables, with their derivatives."""
        self.outside_rests = False
        """At the start, inputs and delays are taken to be at rest."""

    def reduce(self) -> bool:
        """False if no amount of differentiating gives each unknown an equation."""
        if len(self._given) != len(self._highest):
            return False
        for equation in self._given:
            while not self._matching.add(equation, solvable_for(equation, self._highest)):
                if not self.rate_of and not self._is_regular():
                    return False
                self.differentiate(self._matching.reached)
                equation = self._derive(equation)
        return True

    def differentiate(self, unknowns: Sequence[Variable]) -> None:
        """Adds their derivatives. They must need no other unknown, as those of an `Origin`."""
        self.lower.update(dict.fromkeys(unknowns))
        self._highest.difference_update(unknowns)
        self._highest.update(each.der() for each in unknowns)
        for each in unknowns:
            equation = self._derive(self._matching.equation_of[each])
            self._matching.assign(equation, each.der(), solvable_for(equation, self._highest))

    def origin(self, variables: Iterable[Expr]) -> Origin:
        found = Origin([], [], [])
        queue = list(dict.fromkeys(variables))
        seen = set(queue)
        for each in queue:
            if not isinstance(each, Variable) or not self._moves(each):
                continue
            if each in self.lower:
                found.lower.append(each)
            elif each not in self._highest:
                found.has_outside_signal = True
            else:
                equation = self._matching.equation_of[each]
                found.unknowns.append(each)
                found.equations.append(equation)
                queue += (new := walk([equation.left, equation.right], seen, smooth_operands))
                seen.update(new)
        return found

    def jumps_at_events(self, equations: Iterable[Equation]) -> bool:
        return any(
            each.level is Level.DISCRETE or each in self._discrete
            for each in walk(_sides(equations))
        )

    def may_jump(self, equations: Iterable[Equation]) -> bool:
        """Also without an event: under noEvent, by `sign`, or inside a function."""
        return any(
            each in self._discrete or _is_abrupt(each)
            for each in walk(_sides(equations), (), smooth_operands)
        )

    def _moves(self, leaf: Expr) -> bool:
        return leaf.level is Level.CONTINUOUS and leaf not in self._discrete

    def _is_regular(self) -> bool:
        """Whether the equations suffice if a variable and its derivative count as one."""
        variables = {*self._highest, *self.lower}
        matching: Matched = Matching()
        return all(
            matching.add(equation, [v.integral or v for v in solvable_for(equation, variables)])
            for equation in self._given
        )

    def _derive(self, equation: Equation) -> Equation:
        with equation.place:
            self.rate_of[equation] = equation.mapped(self._rate)
        return self.rate_of[equation]

    def _rate_of_leaf(self, leaf: Expr) -> Expr:
        if leaf is TIME:
            return ONE
        if isinstance(leaf, Variable) and self._moves(leaf):
            if leaf in self.lower:
                return leaf.der()
            if not self.outside_rests:
                what = f"the input {leaf.name}" if leaf.causality == "input" else leaf.name
                raise unsupported(f"index reduction with the derivative of {what}")
        return ZERO


def _is_abrupt(expr: Expr) -> bool:
    if expr.level is not Level.CONTINUOUS:
        return expr.level is Level.DISCRETE
    if expr.op == "call" and isinstance(expr.value, Routine):
        return any(map(_is_abrupt, expr.value.body))
    return expr.type is not REAL or expr.op in ("floor", "loop", "call")


def _sides(equations: Iterable[Equation]) -> list[Expr]:
    return [side for each in equations for side in (each.left, each.right)]
