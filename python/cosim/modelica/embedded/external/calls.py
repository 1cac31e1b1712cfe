"""An external function as something that expressions call."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cosim.modelica.embedded.external.evaluation import Evaluator
from cosim.modelica.embedded.external.signatures import OBJECT, TEXT, Signature
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    REAL,
    STRING,
    TRUE,
    UNDEFINED,
    ZERO,
    Expr,
    Level,
    Type,
    constant,
    node,
)
from cosim.modelica.embedded.symbolic.routines import Callee

Derivative = Callable[[Expr, Sequence[Expr], Sequence[Expr]], Sequence[Expr] | None]
"""From the guard, the arguments and their changes to those of the results, if it can tell."""
COMPLAINT = node("complaint", (), STRING, level=Level.PARAMETER)
"""What external code last gave as the cause of an error."""
# The step of a central difference that has the least error, and the size below which it stays.
_STEP, _SMALL = constant(6e-6), constant(1e-4)


@dataclass(eq=False)
class External(Callee):
    """Its arguments are the numbers. After its results comes one that is true if it has run."""

    signature: Signature
    texts: tuple[str, ...]
    """The String arguments."""
    resources: frozenset[str]
    """Those of them that name files which travel in the FMU."""
    types: tuple[Type, ...]
    is_pure: bool
    evaluator: Evaluator
    once: bool = False
    derivative: Derivative | None = None
    size: float = math.inf
    lowest_level: Level = Level.PARAMETER

    @property
    def has_objects(self) -> bool:
        signature = self.signature
        return any(each.type == OBJECT for each in (*signature.arguments, *signature.results))

    @property
    def keeps_state(self) -> bool:
        return self.once or self.has_objects

    @cached_property
    def _count(self) -> int:
        """Any further arguments only say when it is to be called."""
        given = (each for each in self.signature.arguments if each.given and each.type != TEXT)
        return sum(each.count for each in given)

    def folded(self, args: tuple[Expr, ...]) -> tuple[Expr, ...] | None:
        if not self.is_pure or self.once or UNDEFINED in args:
            return None
        try:
            return self.evaluated(args)
        except ModelError:  # the run says so, if it ever gets here
            return None

    def evaluated(self, args: Sequence[Expr]) -> tuple[Expr, ...]:
        numbers = [each.value for each in args[: self._count]]
        results = self.evaluator(self.signature, numbers, self.texts)
        return (*map(_constant, results, self.types), TRUE)

    def along(self, guard: Expr, args: Sequence[Expr], changes: Sequence[Expr], at: int) -> Expr:
        args, changes = args[: self._count], changes[: self._count]
        if self.derivative and (found := self.derivative(guard, args, changes)):
            return found[at]
        terms = [
            algebra.scaled(self._slope(guard, args, varied, at), change)
            for varied, change in enumerate(changes)
            if not change.equals(0)
        ]
        return algebra.as_real(algebra.total(terms)) if terms else ZERO

    @cached_property
    def _repeatable(self) -> External:
        return replace(self, once=False) if self.once else self

    def _slope(self, guard: Expr, args: Sequence[Expr], varied: int, at: int) -> Expr:
        x = args[varied]
        step = algebra.multiply(_STEP, algebra.function("max", algebra.function("abs", x), _SMALL))
        above, below = (
            algebra.item(self._repeatable.call(guard, *args[:varied], y, *args[varied + 1 :]), at)
            for y in (algebra.add(x, step), algebra.subtract(x, step))
        )
        return algebra.divide(algebra.subtract(above, below), algebra.add(step, step))


def _constant(value: float | str, type: Type) -> Expr:
    if isinstance(value, str) or type is REAL:
        return UNDEFINED if value != value else constant(value)
    return constant(bool(value) if type is BOOLEAN else int(value), type)
