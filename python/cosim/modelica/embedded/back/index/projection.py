"""Where no choice of states holds everywhere, all the coordinates are integrated.

Those integrals drift off the constraints by the solver's error. The model's own variables are the
nearest point that meets the constraints, so nothing has to be chosen anew during a run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from cosim.modelica.embedded.back.index.selection import Choice, pivots
from cosim.modelica.embedded.back.sorting import AlgebraicLoop
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.calculus import Tangent
from cosim.modelica.embedded.symbolic.expr import ONE, REAL, ZERO, Expr, Level
from cosim.modelica.embedded.symbolic.flat import Equation, Variable


class Projection:
    def __init__(self, choice: Choice) -> None:
        self._choice = choice
        self.replaced = choice.states_behind(choice.unsafe)
        coordinates = list(self.replaced)
        residuals: list[Expr] = []
        assigned: dict[Expr, Expr] = {}
        behind = choice.behind(choice.unsafe)
        for step in choice.steps:
            if step.results[0] not in behind or not choice.states_behind([step]):
                continue
            if isinstance(step, AlgebraicLoop):
                coordinates += step.unknowns
                residuals += step.residuals
                assigned |= {each.variable: each.value for each in step.inner}
            elif step in choice.unsafe:
                coordinates.append(step.variable)
                residuals.append(choice.equation_of[step.variable].residual)
            else:
                assigned[step.variable] = step.value

        place = choice.unsafe[0].place
        self.multipliers = [
            Variable("the drift from a constraint", REAL, Level.CONTINUOUS, place)
            for _ in residuals
        ]
        self.initial_equations = [Equation(each, ZERO, place) for each in self.multipliers]
        self.states = list(map(_integral, coordinates))
        self.equations: list[Equation] = []
        for coordinate, state in zip(coordinates, self.states, strict=True):
            slopes = map(_slope_by(coordinate, assigned), residuals)
            normal = algebra.total(map(algebra.multiply, self.multipliers, slopes))
            size = coordinate.attributes.get("nominal", ONE)
            drift = algebra.multiply(algebra.multiply(size, size), normal)
            self.equations.append(Equation(coordinate, algebra.add(state, drift), place))
            self.equations.append(Equation(state.der(), coordinate.der(), place))

    def starters(self, at_start: Callable[[Expr], Expr]) -> list[Variable]:
        """Variables that would be a good choice of states at the start."""

        def slope(equation: Equation, variable: Variable) -> float:
            value = at_start(_slope_by(variable, {})(equation.residual)).value
            return value if math.isfinite(value) else 1

        rows = [
            {each: value for each in variables if (value := slope(equation, each))}
            for equation, variables in self._choice.ties.items()
        ]
        determined = set(pivots(rows, self._choice.order))
        return [each for each in reversed(self._choice.order) if each not in determined]


def _integral(coordinate: Variable) -> Variable:
    name = coordinate.name.replace("'", "")
    state = Variable(f"'integrated {name}'", REAL, Level.CONTINUOUS, coordinate.place)
    state.attributes = {k: v for k, v in coordinate.attributes.items() if k in ("unit", "nominal")}
    return state


def _slope_by(coordinate: Variable, assigned: Mapping[Expr, Expr]) -> Tangent:
    def of_leaf(leaf: Expr) -> Expr:
        return ONE if leaf is coordinate else tangent(assigned[leaf]) if leaf in assigned else ZERO

    tangent = Tangent(of_leaf)
    return tangent
