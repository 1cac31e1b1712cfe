"""Pulses that depend on a state and make no event, so that a solver could step over them."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.calculus import linear_parts
from cosim.modelica.embedded.symbolic.expr import ZERO, Expr, Level, constant, symbols, walk

_LINEAR = ("+", "-", "neg", "*", "/", "scaled")


def middles(exprs: list[Expr], follows_a_state: Callable[[Expr], bool]) -> Iterator[Expr]:
    """For each pulse, a relation that switches in its middle. A pulse is a peak around a distance,
    as `exp(-(x - m)^2)` and `max(0, 1 - abs(x - m))`, or lies between two limits of one variable.
    """
    limits: dict[Expr, dict[Expr, None]] = {}
    for expr in walk(exprs):
        if expr.op in (">", "tanh") and (mark := _mark(algebra.subtract(*(*expr.args, ZERO)[:2]))):
            limits.setdefault(mark[0], {})[mark[1]] = None
        peaked = expr.args[1:] if expr.op == "/" else expr.args
        if expr.op in ("exp", "min", "max", ">", "/"):
            for distance in (each for arg in peaked for each in _distances(arg)):
                if (mark := _mark(distance)) and follows_a_state(mark[0]):
                    yield from _switch(*mark)
    for variable, marks in limits.items():
        if len(marks) > 1 and follows_a_state(variable):
            for low, high in zip(marks, list(marks)[1:], strict=False):
                yield from _switch(variable, algebra.divide(algebra.add(low, high), constant(2.0)))


def _distances(expr: Expr) -> Iterator[Expr]:
    """What is squared, or has its absolute value taken, in a linear function of the result."""
    if expr.op == "abs" or (expr.op == "*" and expr.args[0] is expr.args[1]):
        yield expr.args[0]
    elif expr.op in _LINEAR:
        moving = [each for each in expr.args if each.level > Level.PARAMETER]
        if len(moving) == 1:
            yield from _distances(moving[0])


def _mark(expr: Expr) -> tuple[Expr, Expr] | None:
    """The only variable in an expression, and its value where that is zero."""
    match [each for each in symbols(expr) if each.level > Level.PARAMETER]:
        case [variable] if (parts := linear_parts(expr, variable)) and not parts[0].equals(0):
            return variable, algebra.divide(algebra.negate(parts[1]), parts[0])
    return None


def _switch(variable: Expr, middle: Expr) -> Iterator[Expr]:
    """Slightly off the middle, where a state may come to rest. Many rest at zero."""
    if not middle.equals(0):
        yield algebra.greater(variable, algebra.multiply(constant(1 + 1e-6), middle))
