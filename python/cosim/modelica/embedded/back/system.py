"""The flat model with its aliases dropped and its events taken out, ready to be sorted."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace

from cosim.modelica.embedded.back.aliases import Aliases
from cosim.modelica.embedded.back.events import Events
from cosim.modelica.embedded.back.graphs import strong_components
from cosim.modelica.embedded.back.index import IndexReduction
from cosim.modelica.embedded.problems import ModelError, Place, unsupported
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
        if rates := [
            v.derivative for v in flat.variables if v.derivative and v in self.assigned_in_when
        ]:
            self._change(Substitution(dict.fromkeys(rates, ZERO)))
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
        self._reinitialized = set(symbols(*(each.state for each in self.actions)))
        IndexReduction(
            self.equations, self.states, self.unknowns, self.assigned_in_when, self._merit
        ).run()
        self._state_set = set(self.states)

        self.events = Events(self.moves, self._passes_through)
        self.equations = [self._with_events(each) for each in self.equations]
        self.initial_equations = [
            e.mapped(self.events.extract(e.place)) for e in self.initial_equations
        ]
        self.actions = [self._action_with_events(each) for each in self.actions]
        self._check_derivatives()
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
        return Substitution({each: self._defaults.get(each, UNDEFINED) for each in symbols(expr)})(
            expr
        )

    def _merit(self, state: Variable) -> tuple[int, ...]:
        group = [each for each, _ in self.aliases.group(state)]
        return (
            state in self._reinitialized,
            max(each.state_select for each in group),
            any(each.fixed for each in group),
            -min(
                (each.start_depth for each in group if "start" in each.attributes),
                default=sys.maxsize,
            ),
        )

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
        found = set()
        for equation in self.equations:
            for each in symbols(equation.left, equation.right):
                if isinstance(each, Variable) and (state := each.integral):
                    if state.causality == "input" or state.integral:
                        what = "a derivative" if state.integral else "an input"
                        raise unsupported(
                            f"the derivative of {what} ({state.name})", equation.place
                        )
                    found.add(state)
        return found

    def _check_derivatives(self) -> None:
        """Outside the equations, der cannot make a state."""
        uses: list[tuple[Place, Expr, Expr]] = [
            (each.place, each.left, each.right) for each in self.initial_equations
        ]
        uses += [(each.place, each.condition, each.value) for each in self.actions]
        uses += [(each.held.place, each.formula, each.literal) for each in self.events.crossings]
        computed = set(self.unknowns)
        for place, *exprs in uses:
            for each in symbols(*exprs):
                if isinstance(each, Variable) and each.integral and each not in computed:
                    raise unsupported(f"{each.name} here, since no equation uses it", place)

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
