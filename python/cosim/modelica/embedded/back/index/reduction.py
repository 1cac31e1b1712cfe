"""From the variables that `der` is applied to, to the states."""

from __future__ import annotations

import enum
import sys
import warnings
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence

from cosim.errors import CosimWarning
from cosim.modelica.embedded.back.aliases import Aliases, signed
from cosim.modelica.embedded.back.index.differentiation import Differentiation
from cosim.modelica.embedded.back.index.projection import Projection
from cosim.modelica.embedded.back.index.selection import (
    Choice,
    Ties,
    separate_ties,
    typical_jacobian,
)
from cosim.modelica.embedded.back.sorting import listing
from cosim.modelica.embedded.problems import unsupported
from cosim.modelica.embedded.symbolic.algebra import Substitution
from cosim.modelica.embedded.symbolic.expr import Expr, Level, symbols
from cosim.modelica.embedded.symbolic.flat import Equation, Variable


class Rank(enum.IntEnum):
    """How well a variable suits as a state."""

    DERIVATIVE = enum.auto()
    NEVER = enum.auto()
    UNDIFFERENTIATED = enum.auto()
    EXPRESSION = enum.auto()
    AVOID = enum.auto()
    DEFAULT = enum.auto()
    CONSERVED = enum.auto()
    PREFER = enum.auto()
    ALWAYS = enum.auto()
    REINITIALIZED = enum.auto()


_SELECT = {1: Rank.NEVER, 2: Rank.AVOID, 3: Rank.DEFAULT, 4: Rank.PREFER, 5: Rank.ALWAYS}


class Reduction:
    """`equations` and `added` variables are beyond the model's own."""

    def __init__(
        self,
        differentiation: Differentiation,
        aliases: Aliases,
        quantities: Mapping[Variable, Expr],
        reinitialized: Container[Expr],
        default: Callable[[Expr], Expr],
    ) -> None:
        """`quantities` stand for the expressions that `der` is applied to."""
        self._all, self._aliases, self._default = differentiation, aliases, default
        self._reinitialized = reinitialized
        self._written = set(differentiation.lower)
        self._parts = {
            each: [part for part in symbols(expr) if isinstance(part, Variable)]
            for each, expr in quantities.items()
            if each in self._written
        }
        self._differentiated = self._written.union(*self._parts.values())
        self.states = list(differentiation.lower)
        self.starters = list(self.states)
        """The variables that begin at their start values, as far as nothing else decides."""
        self.equations: list[Equation] = []
        self.added: list[Variable] = []
        self.initial_equations: list[Equation] = []
        self.initial_unknowns: list[Variable] = []
        self.may_jump: list[Variable] = []
        """Differentiated variables that are no states, and whose constraints may jump."""

    def run(self, variables: Sequence[Variable], differentiated_at_start: Iterable[Expr]) -> None:
        every = self._all
        if not every.reduce():
            return  # sorting says what is wrong
        for parts in self._parts.values():
            self._open_up(parts)
        for variable in variables:
            if self._rank(variable) in (Rank.PREFER, Rank.ALWAYS):
                self._offer(variable)
        self.equations += every.rate_of.values()
        self.added += [each.der() for each in every.lower if each not in self._written]
        groups = separate_ties(every.rate_of, every.lower)
        tied = {each for ties in groups for row in ties.values() for each in row}
        self.states = [each for each in self.states if each not in tied]
        self.starters = list(self.states)
        derived = set(self.equations)
        for ties in groups:
            self._select(ties, derived)
        position = {each: at for at, each in enumerate(variables)}
        self.states.sort(key=lambda each: position.get(each, len(position)))
        self.starters.sort(key=lambda each: position.get(each, len(position)))
        self.starters = [
            each
            for state in sorted(self.starters, key=lambda each: each in self._parts)
            for each in (*self._parts.get(state, ()), state)
            if each.level is Level.CONTINUOUS
        ]
        self._differentiate_at_start(differentiated_at_start)

    def _open_up(self, parts: Sequence[Variable]) -> None:
        """In der(m*h), m and h are the states, unless the product has to outlast a jump."""
        origin = self._all.origin(parts)
        derivatives = any(each.integral for each in origin.unknowns)
        if not (origin.has_outside_signal or derivatives or self._all.may_jump(origin.equations)):
            self._all.differentiate(origin.unknowns)

    def _offer(self, variable: Variable) -> None:
        """Lets a variable compete with the states of its own component that it follows from."""
        origin, rank = self._all.origin([variable]), self._rank(variable)
        rivals = [
            each for each in origin.lower if each in self._written and self._rank(each) < rank
        ]
        if origin.has_outside_signal or not rivals:
            return
        if rank is Rank.ALWAYS or (
            all(self._speaks_for(variable, each) for each in rivals)
            and not any(each.integral for each in origin.unknowns)
            and not self._all.jumps_at_events(origin.equations)
        ):
            self._all.differentiate(origin.unknowns)

    def _speaks_for(self, variable: Variable, state: Variable) -> bool:
        owners = tuple(each.name[: each.name.rfind(".") + 1] for each in self._group(state))
        return any(v.state_select > 3 and v.name.startswith(owners) for v in self._group(variable))

    def _select(self, ties: Ties, derived: Container[Equation]) -> None:
        jumps = self._all.may_jump(ties)

        def merit(variable: Variable) -> tuple[int, ...]:
            group = self._group(variable)
            depths = [each.start_depth for each in group if "start" in each.attributes]
            return (
                Rank.CONSERVED if jumps and variable in self._parts else self._rank(variable),
                any(each.fixed for each in group),
                -min(depths, default=sys.maxsize),
            )

        order = sorted(dict.fromkeys(each for row in ties.values() for each in row), key=merit)
        choice = Choice(ties, typical_jacobian(ties, self._default), order, derived).safer(
            lambda each: self._rank(each) < Rank.ALWAYS, lambda each: self._rank(each) > Rank.NEVER
        )
        place = next(iter(ties)).place
        if unnamed := [each for each in choice.states if each.integral]:
            raise unsupported(f"the index reduction that makes {listing(unnamed)} a state", place)
        if jumps:
            self.may_jump += [v for v in order if v in self._written and v not in choice.states]
        states, starters = choice.states, choice.states
        doubtful = choice.states_behind(choice.unsafe)
        if doubtful and all(self._rank(each) is Rank.ALWAYS for each in doubtful):
            warnings.warn(
                f"{place}: StateSelect.always makes {listing(doubtful)} a state, from which "
                f"{listing(choice.unsafe[0].results)} may not follow everywhere. The result is "
                "wrong beyond a point where that state turns back. StateSelect.prefer is safe",
                CosimWarning,
                stacklevel=2,
            )
        elif doubtful:
            projection = Projection(choice)
            states = [*(each for each in states if each not in doubtful), *projection.states]
            starters = projection.starters(self._at_start(ties))
            self.equations += projection.equations
            self.initial_equations += projection.initial_equations
            self.added += [*projection.multipliers, *(each.der() for each in projection.states)]
        self.states += states
        self.starters += starters

    def _at_start(self, ties: Collection[Equation]) -> Callable[[Expr], Expr]:
        def start(variable: Variable) -> Expr:
            group = self._aliases.group(variable)
            given = (signed(v.start, sign) for v, sign in group if "start" in v.attributes)
            return next(given, variable.start)

        used = symbols(*(each.residual for each in ties))
        starts = Substitution(
            {v: start(v) for v in used if isinstance(v, Variable) and v.level > Level.PARAMETER}
        )
        return lambda expr: self._default(starts(expr))

    def _differentiate_at_start(self, variables: Iterable[Expr]) -> None:
        every = self._all
        known = len(every.rate_of)
        unknowns = every.origin(variables).unknowns
        every.outside_rests = True
        every.differentiate(unknowns)
        self.initial_equations += list(every.rate_of.values())[known:]
        self.initial_unknowns += [each.der() for each in unknowns]

    def _group(self, variable: Variable) -> list[Variable]:
        return [each for each, _ in self._aliases.group(variable)]

    def _rank(self, variable: Variable) -> Rank:
        if variable.integral:
            return Rank.DERIVATIVE
        if variable in self._reinitialized:
            return Rank.REINITIALIZED
        if variable in self._parts:
            return Rank.EXPRESSION
        choices = [each.state_select for each in self._group(variable)]
        rank = _SELECT[max(choices) if max(choices) > 3 else min(choices)]
        passive = rank in (Rank.AVOID, Rank.DEFAULT) and variable not in self._differentiated
        return Rank.UNDIFFERENTIATED if passive else rank
