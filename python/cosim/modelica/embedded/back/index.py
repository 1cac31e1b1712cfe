"""Index reduction, where equations tie states to each other and one follows from the rest.

That state becomes an ordinary unknown, and the equations are differentiated for its derivative
(Pantelides, with dummy derivatives). The choice is for good, so it is made only where the state
can be solved for directly. That covers V = A*h and rigid couplings, but not a pendulum.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence

from cosim.modelica.embedded.back.graphs import Matching
from cosim.modelica.embedded.back.sorting import Matched, is_linear, listing, solvable_for, sort
from cosim.modelica.embedded.problems import unsupported
from cosim.modelica.embedded.symbolic.expr import Expr, Level, symbols, walk
from cosim.modelica.embedded.symbolic.flat import Equation, Variable, rate


class IndexReduction:
    """Changes the three lists in place. `merit` is high for the states that had better stay."""

    def __init__(
        self,
        equations: list[Equation],
        states: list[Variable],
        unknowns: list[Variable],
        discrete: Container[Expr],
        merit: Callable[[Variable], tuple[int, ...]],
    ) -> None:
        self._equations, self._states, self._unknowns = equations, states, unknowns
        self._discrete, self._merit = discrete, merit
        self._differentiated: set[Equation] = set()

    def run(self) -> None:
        while len(self._equations) == len(self._unknowns) and self._reduce_once():
            pass

    def _reduce_once(self) -> bool:
        """Treats each group of equations that has one unknown too few, and shares none."""
        matching: Matched = Matching()
        wanted, states = set(self._unknowns), set(self._states)
        touched: set[Variable] = set()
        for spare in list(self._equations):
            if matching.add(spare, solvable_for(spare, wanted)):
                continue
            group = [spare, *(matching.equation_of[each] for each in matching.reached)]
            needed = {each for equation in group for each in matching.options[equation]}
            tied = list(dict.fromkeys(s for each in group for s in solvable_for(each, states)))
            if tied and len(needed) == len(matching.reached) and touched.isdisjoint(tied):
                self._demote(group, matching.reached, tied)
                touched.update(tied)
        return bool(touched)

    def _demote(
        self, group: Sequence[Equation], unknowns: list[Variable], tied: list[Variable]
    ) -> None:
        sides = [side for each in group for side in (each.left, each.right)]
        # Which state a jump in the tie would move depends on the choice, so there is no right one.
        jumps = any(each.level is Level.DISCRETE or each in self._discrete for each in walk(sides))
        choices = (s for s in sorted(tied, key=self._merit) if _is_direct(group, [*unknowns, s]))
        state = None if jumps and len(tied) > 1 else next(choices, None)
        if state is None:
            raise unsupported(f"the index reduction that {listing(tied)} need", group[0].place)
        self._states.remove(state)
        self._unknowns.append(state)
        for equation in group:
            if equation not in self._differentiated:
                self._differentiated.add(equation)
                with equation.place:
                    self._add(equation.mapped(lambda side: rate(side, self._discrete)))

    def _add(self, equation: Equation) -> None:
        self._equations.append(equation)
        for each in symbols(equation.left, equation.right):
            if isinstance(each, Variable) and each.integral:
                if each.integral.causality == "input":
                    raise unsupported(
                        f"index reduction with the derivative of the input {each.integral.name}"
                    )
                if each not in self._unknowns:
                    self._unknowns.append(each)


def _is_direct(equations: Sequence[Equation], unknowns: list[Variable]) -> bool:
    matching: Matched = Matching()
    complete = all(matching.add(each, solvable_for(each, unknowns)) for each in equations)
    return complete and all(map(is_linear, sort(matching.equation_of, lambda _: False)))
