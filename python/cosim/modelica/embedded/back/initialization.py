"""The initial problem: the model's equations, its initial ones, and start values to fill up."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator
from dataclasses import replace

from cosim.modelica.embedded.back.aliases import Signed, signed
from cosim.modelica.embedded.back.graphs import Matching
from cosim.modelica.embedded.back.sorting import (
    AlgebraicLoop,
    Matched,
    Step,
    listing,
    solvable_for,
    sort,
)
from cosim.modelica.embedded.back.system import System
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    INITIAL,
    REAL,
    TRUE,
    ZERO,
    Expr,
    Level,
    Symbol,
    constant,
    symbols,
)
from cosim.modelica.embedded.symbolic.flat import Action, Equation, Variable

_AGREEMENT = constant(1e-6)
UNBOUNDED = constant(-math.inf), constant(math.inf)


class StartValues:
    """Start values, nominals and bounds. A variable takes them from any of its aliases."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.settable: dict[Variable, Symbol] = {}
        """Where the start value that a user may set is kept."""

    def own(self, variable: Variable) -> Expr:
        start = self._system.known(variable.start)
        if not start.is_constant and variable.causality != "input":
            return start
        symbol = self.settable.setdefault(
            variable, Symbol(variable.name, variable.type, Level.PARAMETER)
        )
        # An input follows the parameters in its start value until it is set, and the symbol is NaN.
        return (
            symbol
            if start.is_constant
            else algebra.choose(algebra.equal(symbol, symbol), symbol, start)
        )

    def source(self, kept: Variable) -> Signed:
        """The alias whose start value counts."""
        given = [each for each in self._system.aliases.group(kept) if "start" in each[0].attributes]
        return min(given, key=lambda each: each[0].start_depth, default=(kept, 1))

    def given(self, kept: Variable) -> bool:
        return "start" in self.source(kept)[0].attributes

    def guess(self, kept: Variable) -> Expr:
        variable, sign = self.source(kept)
        return signed(self.own(variable), sign) if self.given(kept) else kept.start

    def nominal(self, kept: Variable) -> float:
        """Zero if none is given."""
        group = self._system.aliases.group(kept)
        given = (self._system.default(v.attributes.get("nominal", ZERO)).value for v, _ in group)
        return next((abs(value) for value in given if value and math.isfinite(value)), 0.0)

    def bounds(self, kept: Variable) -> tuple[Expr, Expr]:
        lower, upper = UNBOUNDED
        for variable, sign in self._system.aliases.group(kept):
            for name, side in (("min", 1), ("max", -1)):
                if name in variable.attributes:
                    bound = signed(self._system.known(variable.attributes[name]), sign)
                    if sign == side:
                        lower = algebra.function("max", lower, bound)
                    else:
                        upper = algebra.function("min", upper, bound)
        return lower, upper


class Initialization:
    def __init__(self, system: System, starts: StartValues, coupled: Container[Variable]) -> None:
        """The start values of `coupled` variables are only guesses for their loops."""
        self._system, self._starts = system, starts
        self.exact: set[Variable] = set()
        """The variables that begin at their start values."""
        at_start = algebra.Substitution({INITIAL: TRUE})
        self.actions = [
            a.mapped(at_start) for a in system.actions if INITIAL in symbols(a.condition)
        ]

        found = self.found = self._found_parameters()
        unknowns = [*system.unknowns, *system.states, *system.reduction.initial_unknowns, *found]
        unknowns += [each.pre() for each in system.memories]
        equations = [Equation(p, binding, p.place) for p, binding in found.items() if binding]
        definitions = [(each, starts.own(each)) for each in system.inputs]
        definitions += [(each.held, each.literal) for each in system.events.crossings]
        definitions += [(each.delayed, each.argument) for each in system.events.delays]
        for pipe in system.events.pipes.values():
            definitions += zip(pipe.outlets, (pipe.values[0], pipe.values[-1]), strict=True)
        unknowns += [variable for variable, _ in definitions]
        equations += [Equation(variable, value, variable.place) for variable, value in definitions]
        self.exact.update(system.inputs)

        self._unknowns = set(unknowns)
        self._beforehand = algebra.Substitution(
            rewrite=lambda e: system.default(e) if e in self._unknowns else e
        )
        """Gives the parameters that are still to be found their start values."""
        self._matching: Matched = Matching()
        for equation in (*equations, *system.equations, *system.initial_equations, *self._fixed()):
            equation = equation.mapped(at_start)
            if equation.in_when and equation.right is getattr(equation.left, "previous", None):
                equation = replace(
                    equation, in_when=False
                )  # either side may be the one that is given
            if not self._add(equation):
                self.actions.append(_agreement(equation))
        self._fill_up(coupled)
        if lacking := [each for each in unknowns if each not in self._matching.equation_of]:
            raise ModelError(f"no initial equation determines {listing(lacking)}", lacking[0].place)
        self.steps: list[Step] = sort(self._matching.equation_of, starts.given)

    def guesses(self, loop: AlgebraicLoop) -> list[Expr]:
        return [self._beforehand(self._starts.guess(each)) for each in loop.unknowns]

    def bounds(self, variable: Variable) -> tuple[Expr, ...]:
        return tuple(map(self._beforehand, self._starts.bounds(variable)))

    def _add(self, equation: Equation) -> bool:
        return self._matching.add(equation, solvable_for(equation, self._unknowns))

    def _found_parameters(self) -> dict[Variable, Expr | None]:
        """Those with fixed = false, and those that depend on them."""
        found: dict[Variable, Expr | None] = {}
        for parameter, binding in self._system.parameters.items():
            if binding is None or any(each in found for each in symbols(binding)):
                found[parameter] = binding
        return found

    def _at_start(self, variable: Variable) -> Equation:
        system = self._system
        remembered = system.is_discrete(variable) and variable.previous
        return Equation(
            system.unalias(remembered or variable), self._starts.own(variable), variable.place
        )

    def _fixed(self) -> Iterator[Equation]:
        for variable in self._system.flat.variables:
            computed = variable.level > Level.PARAMETER and variable.causality != "input"
            # A discrete variable's start is that of pre, and means nothing if pre is not used.
            matters = variable.previous or not self._system.is_discrete(variable)
            if variable.fixed and computed and matters:
                self.exact.add(variable)
                yield self._at_start(variable)

    def _fill_up(self, coupled: Container[Variable]) -> None:
        system = self._system
        for variable in system.memories:
            if not system.is_discrete(variable):
                self._add(Equation(variable.pre(), variable, variable.place))
        given, source = self._starts.given, self._starts.source
        starters = system.reduction.starters
        bare = [each for each in starters if not given(each)]
        # As in OpenModelica, the start of T serves a state U = m*cp*T that has none of its own.
        stand_ins = [
            source(each)[0]
            for each in system.unknowns
            if bare and given(each) and not system.is_discrete(each) and each not in coupled
        ]
        for variable in (
            *(source(each)[0] for each in starters if given(each)),
            *sorted(filter(system.is_discrete, system.memories), key=lambda each: not given(each)),
            *sorted(stand_ins, key=lambda each: each.start_depth),
            *bare,
        ):
            lacking = len(self._matching.equation_of) < len(self._unknowns)
            if lacking and self._add(self._at_start(variable)):
                self.exact.add(variable)


def _agreement(equation: Equation) -> Action:
    """An initial equation too many does no harm if it holds."""
    left, right = equation.left, equation.right
    differ = algebra.invert(algebra.equal(left, right))
    if REAL in (left.type, right.type):
        size = algebra.add(algebra.function("abs", left), algebra.function("abs", right))
        allowed = algebra.multiply(_AGREEMENT, algebra.add(size, _AGREEMENT))
        differ = algebra.greater(algebra.function("abs", equation.residual), allowed)
    about = [each for each in symbols(left) if isinstance(each, Variable)]
    message = f"the initial conditions are too many, and disagree about {listing(about) or 'this'}"
    return Action("error", differ, constant(message), equation.place)
