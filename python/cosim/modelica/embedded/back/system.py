"""The flat model with its aliases dropped and its events taken out, ready to be sorted."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from cosim.modelica.embedded.back.aliases import Aliases
from cosim.modelica.embedded.back.events import Events
from cosim.modelica.embedded.back.graphs import strong_components
from cosim.modelica.embedded.back.index.differentiation import Differentiation
from cosim.modelica.embedded.back.index.reduction import Reduction
from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.algebra import Substitution
from cosim.modelica.embedded.symbolic.expr import (
    REAL,
    TIME,
    UNDEFINED,
    ZERO,
    Expr,
    Level,
    Symbol,
    constant,
    symbols,
)
from cosim.modelica.embedded.symbolic.flat import Action, Equation, FlatModel, Variable

_JUST_AFTER = constant(1 + 1e-8)


def _just_after(expr: Expr) -> Expr:
    """An assertion that time <= 10 holds in a run that stops at 10 s."""
    if expr.op == ">" and expr.args[0] is TIME and expr.args[1].level <= Level.PARAMETER:
        limit = expr.args[1]
        return algebra.greater(
            TIME, algebra.function("max", limit, algebra.multiply(_JUST_AFTER, limit))
        )
    return expr


def _integrals(exprs: Iterable[Expr]) -> list[Variable]:
    return [v.integral for v in symbols(*exprs) if isinstance(v, Variable) and v.integral]


class System:
    def __init__(self, flat: FlatModel) -> None:
        self.flat = flat
        self.equations, self.initial_equations = flat.equations, flat.initial_equations
        self.actions = flat.actions
        self.inputs = [each for each in flat.variables if each.causality == "input"]
        self.assigned_in_when = {each.left for each in flat.equations if each.in_when}
        self.known = Substitution(
            {
                v: v.binding
                for v in flat.variables
                if v.binding and (v.structural or v.level is Level.CONSTANT)
            }
        )
        """Puts in the values of constants and structural parameters."""
        self._change(self.known)
        self._stand_in_for_sampled()
        self.parameters = self._ordered_parameters()
        """Each with its binding, after those that this needs."""
        self._defaults: dict[Expr, Expr] = {}
        for parameter, binding in self.parameters.items():
            self._defaults[parameter] = self.default(binding or parameter.start)

        differentiated = self._differentiated()
        self.aliases = Aliases({*self.inputs, *self.assigned_in_when}, differentiated)
        self.equations = self.aliases.absorb(self.equations)
        self.unalias = Substitution(self.aliases.replacements())
        self._change(self.unalias)
        kept = [each for each in flat.variables if self.aliases.kept(each)[0] is each]
        self.states = [each for each in kept if each in differentiated]
        self.unknowns = [
            each.der() if each in differentiated else each
            for each in kept
            if each.level > Level.PARAMETER and each.causality != "input"
        ]
        self._state_set = set(self.states)
        at_start = _integrals(side for e in self.initial_equations for side in (e.left, e.right))

        self.events = Events(self.moves, self._passes_through)
        self.equations = [self._with_events(each) for each in self.equations]
        self.reduction = self._reduce_index(kept, at_start)
        computed = {*self.unknowns, *self.reduction.initial_unknowns}
        at_rest = Substitution({v.der(): ZERO for v in at_start if v.der() not in computed})
        self.initial_equations = self.reduction.initial_equations + [
            e.mapped(at_rest).mapped(self.events.extract(e.place)) for e in self.initial_equations
        ]
        self.actions = [self._action_with_events(each) for each in self.actions]
        self.memories = [each for each in kept if each.previous]
        """The variables that `pre` is applied to."""

    def is_discrete(self, symbol: Expr) -> bool:
        """Whether the event iteration computes it, rather than the continuous equations."""
        return symbol.type is not REAL or symbol in self.assigned_in_when

    def moves(self, symbol: Expr) -> bool:
        return symbol.level is Level.CONTINUOUS and symbol not in self.assigned_in_when

    def default(self, expr: Expr) -> Expr:
        """The value if no parameter is set."""
        expr = self.known(expr)
        if expr.is_constant:
            return expr
        defaults = {each: self._defaults.get(each, UNDEFINED) for each in symbols(expr)}
        value = Substitution(defaults)(expr)
        return value if value.is_constant else UNDEFINED  # external code may be left to the run

    def _stand_in_for_sampled(self) -> None:
        """A variable that a when-clause assigns is no state, and `der` of it is that of a jump."""
        rates = {}
        for sampled in [v for v in self.flat.variables if v in self.assigned_in_when]:
            if sampled.derivative:
                name = f"'{sampled.name.replace(chr(39), '')} in der'"
                quantity = Variable(name, REAL, Level.CONTINUOUS, sampled.place)
                rates[sampled.derivative] = quantity.der()
                self.flat.variables.append(quantity)
                self.flat.quantities[quantity] = sampled
                self.equations.append(Equation(quantity, sampled, sampled.place))
        if rates:
            self._change(Substitution(rates))

    def _reduce_index(self, kept: list[Variable], at_start: list[Variable]) -> Reduction:
        continuous = Differentiation(
            (e for e in self.equations if not e.in_when and REAL in (e.left.type, e.right.type)),
            (each for each in self.unknowns if not self.is_discrete(each)),
            self.states,
            self.assigned_in_when,
        )
        reduction = Reduction(
            continuous,
            self.aliases,
            {v: self.unalias(self.known(expr)) for v, expr in self.flat.quantities.items()},
            set(symbols(*(each.state for each in self.actions))),
            self.default,
        )
        reduction.run(kept, at_start)
        unknowns = (*self.unknowns, *self.states, *reduction.added)
        self.states, self._state_set = reduction.states, set(reduction.states)
        self.unknowns = [each for each in unknowns if each not in self._state_set]
        self.equations += reduction.equations
        declared = set(kept)
        self.flat.variables += [each for each in self.states if each not in declared]
        for state in self.states:
            state.listed = True
        return reduction

    def _change(self, change: Callable[[Expr], Expr]) -> None:
        self.equations = [each.mapped(change) for each in self.equations]
        self.initial_equations = [each.mapped(change) for each in self.initial_equations]
        self.actions = [each.mapped(change) for each in self.actions]

    def _ordered_parameters(self) -> dict[Variable, Expr | None]:
        bindings = {
            each: each.binding and self.known(each.binding)
            for each in self.flat.variables
            if each.level <= Level.PARAMETER and each.listed
        }
        needs: dict[Symbol, list[Symbol]] = {
            p: symbols(b) if b else [] for p, b in bindings.items()
        }
        ordered = {}
        for first, *others in strong_components(needs):
            assert isinstance(first, Variable)
            if others or first in needs[first]:
                raise ModelError(f"the value of {first.name} depends on itself", first.place)
            ordered[first] = bindings[first]
        return ordered

    def _differentiated(self) -> set[Variable]:
        uses = [(each.place, each.left, each.right) for each in self.equations]
        uses += [(a.place, a.condition, a.value) for a in self.actions]
        found = set()
        for place, *exprs in uses:
            for state in _integrals(exprs):
                if state.causality == "input":
                    raise unsupported(f"the derivative of an input ({state.name})", place)
                found.add(state)
        return found

    def _passes_through(self, argument: Expr, time: Expr) -> bool:
        """Allowing for no delay can close an algebraic loop, so it is not always done."""
        free = all(
            s is TIME or s in self._state_set or s.level <= Level.PARAMETER
            for s in symbols(argument)
        )
        return self.default(time).equals(0) or (free and not time.is_constant)

    def _with_events(self, equation: Equation) -> Equation:
        equation = equation.mapped(self.events.extract(equation.place))
        if equation.in_when or REAL in (equation.left.type, equation.right.type):
            return equation
        return equation.mapped(lambda side: self.events.stepwise(side, equation.place))

    def _action_with_events(self, action: Action) -> Action:
        if action.kind in ("error", "warning") and not action.in_when:
            action = action.mapped(Substitution(rewrite=_just_after))
        action = action.mapped(self.events.extract(action.place))
        if action.kind == "reinit":
            state, value = action.state, action.value
            if state.op == "neg":
                state, value = state.args[0], algebra.negate(value)
            if state not in self._state_set:
                raise ModelError(
                    "reinit needs a state: a variable that der is applied to", action.place
                )
            return replace(action, state=state, value=value)
        if action.in_when:
            return action
        return replace(action, condition=self.events.stepwise(action.condition, action.place))
