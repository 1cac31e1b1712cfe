"""The flat model: scalar variables, equations and actions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from cosim.modelica.embedded.problems import Place
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    ZERO,
    Expr,
    Level,
    Symbol,
    Type,
    constant,
)


class Variable(Symbol):
    """A scalar of the model. Those that the user declared are `listed` in the FMU."""

    def __init__(self, name: str, type: Type, level: Level, place: Place) -> None:
        super().__init__(name, type, level)
        self.place = place
        self.listed = False
        self.causality = ""
        """"input" or "output", at the top level only."""
        self.description = ""
        self.attributes: dict[str, Expr] = {}
        self.start_depth = 0
        """How deep in the model its start value was written. The shallowest of aliases counts."""
        self.binding: Expr | None = None
        """The value of a parameter, unless the initial equations determine it."""
        self.fixed = False
        self.final = False
        self.structural = False
        """Its value has shaped the model, so it cannot be set."""
        self.relative = False
        self.state_select = 3
        """From 1 for StateSelect.never to 5 for always."""
        self.integral: Variable | None = None
        """The variable that this is the derivative of."""
        self.derivative: Variable | None = None
        self.previous: Variable | None = None

    @property
    def is_helper(self) -> bool:
        return not (self.listed or self.integral or self.derivative)

    @property
    def start(self) -> Expr:
        return self.attributes.get("start", constant(int(bool(self.type.literals)), self.type))

    def der(self) -> Variable:
        if self.derivative is None:
            self.derivative = Variable(f"der({self.name})", self.type, self.level, self.place)
            self.derivative.integral = self
        return self.derivative

    def pre(self) -> Variable:
        if self.previous is None:
            self.previous = Variable(f"pre({self.name})", self.type, Level.DISCRETE, self.place)
        return self.previous


@dataclass(frozen=True, eq=False)
class Equation:
    left: Expr
    right: Expr
    place: Place
    in_when: bool = False
    """It assigns to `left` at events."""

    @property
    def residual(self) -> Expr:
        return algebra.subtract(self.left, self.right)

    def mapped(self, change: Callable[[Expr], Expr]) -> Equation:
        return Equation(change(self.left), change(self.right), self.place, self.in_when)


@dataclass(frozen=True, eq=False)
class Action:
    """Happens when `condition` holds: "error", "warning", "terminate" or "reinit"."""

    kind: str
    condition: Expr
    value: Expr
    """The message, or the new value of the state."""
    place: Place
    in_when: bool = False
    state: Expr = ZERO

    def mapped(self, change: Callable[[Expr], Expr]) -> Action:
        condition, value, state = map(change, (self.condition, self.value, self.state))
        return replace(self, condition=condition, value=value, state=state)


@dataclass
class FlatModel:
    name: str
    place: Place
    description: str = ""
    experiment: dict[str, float] = field(default_factory=dict)
    variables: list[Variable] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    initial_equations: list[Equation] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    files: set[Path] = field(default_factory=set)
    """Data and code outside Modelica that it has been made from."""
    quantities: dict[Variable, Expr] = field(default_factory=dict)
    """The variables that stand for expressions to which `der` is applied."""
