"""Derivatives of expressions, and solving those that are linear in an unknown."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Sequence

from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.algebra import (
    add,
    choose,
    divide,
    function,
    greater,
    multiply,
    negate,
    power,
    scaled,
    subtract,
)
from cosim.modelica.embedded.symbolic.expr import ONE, REAL, ZERO, Expr, Symbol, constant, walk


def _square(x: Expr) -> Expr:
    return multiply(x, x)


def _arcsine_slope(x: Expr) -> Expr:
    return divide(ONE, function("sqrt", subtract(ONE, _square(x))))


# The slope of y = f(x), from x and y.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "sin": lambda x, y: function("cos", x),
    "cos": lambda x, y: negate(function("sin", x)),
    "tan": lambda x, y: add(ONE, _square(y)),
    "asin": lambda x, y: _arcsine_slope(x),
    "acos": lambda x, y: negate(_arcsine_slope(x)),
    "atan": lambda x, y: divide(ONE, add(ONE, _square(x))),
    "sinh": lambda x, y: function("cosh", x),
    "cosh": lambda x, y: function("sinh", x),
    "tanh": lambda x, y: subtract(ONE, _square(y)),
    "exp": lambda x, y: y,
    "log": lambda x, y: divide(ONE, x),
    "log10": lambda x, y: divide(constant(1 / math.log(10)), x),
    "sqrt": lambda x, y: divide(constant(0.5), y),
    "abs": lambda x, y: choose(greater(ZERO, x), negate(ONE), ONE),
    "neg": lambda x, y: negate(ONE),
}


def smooth_operands(expr: Expr) -> Iterable[Expr]:
    """The operands that `expr` follows gradually: not conditions, indices or the past."""
    if expr.type is not REAL or expr.op in ("floor", "held", "delay", "pipe"):
        return ()
    return expr.args[0].args if _is_result(expr) else expr.args


def _is_result(expr: Expr) -> bool:
    return expr.op == "item" and expr.args[0].op == "call"


class Tangent:
    """The change of expressions, given that of each symbol and each delay."""

    def __init__(self, seed: Callable[[Expr], Expr]) -> None:
        self._seed = seed
        self._done: dict[Expr, Expr] = {}

    def __call__(self, root: Expr) -> Expr:
        for expr in walk([root], self._done, smooth_operands):
            self._done[expr] = self._change(expr)
        return self._done[root]

    def _change(self, expr: Expr) -> Expr:
        if expr.type is REAL and expr.op in ("symbol", "delay", "pipe"):
            return self._seed(expr)
        changes = [self._done[arg] for arg in smooth_operands(expr)]
        if all(change.equals(0) for change in changes):
            return ZERO
        if expr.op in _SLOPES:
            return scaled(_SLOPES[expr.op](expr.args[0], expr), changes[0])
        match expr.op:
            case "if" | "select":
                return algebra.rebuild(expr, [expr.args[0], *changes[1:]])
            case "loop":
                return _loop_change(expr, changes, type(self))
            case "item" if _is_result(expr):
                return self.of_result(expr, changes)
            case "item":
                return algebra.item(changes[0], len(expr.args[0].value.updates) + expr.value)
        return _binary_change(expr, *expr.args, *changes)

    def of_result(self, result: Expr, changes: Sequence[Expr]) -> Expr:
        """A sum over the call's slopes: it is linear in the changes, and they serve for any."""
        call = result.args[0]
        guard, *args = call.args
        terms = []
        for at, change in enumerate(changes[1:]):
            if not change.equals(0):
                unit = [ONE if other == at else ZERO for other in range(len(args))]
                terms.append(scaled(call.value.along(guard, args, unit, result.value), change))
        return functools.reduce(add, terms, ZERO)


def _binary_change(y: Expr, a: Expr, b: Expr, da: Expr, db: Expr) -> Expr:
    match y.op:
        case "+":
            return add(da, db)
        case "-":
            return subtract(da, db)
        case "*" | "scaled":
            # Written so, sign(x)*sqrt(abs(x)) has no finite slope at zero, which is true.
            return add(multiply(b, da), multiply(a, db))
        case "/":
            return divide(subtract(da, multiply(y, db)), b)
        case "pow":
            by_base = multiply(b, power(a, subtract(b, ONE)))
            return add(scaled(by_base, da), scaled(scaled(function("log", a), y), db))
        case "atan2":
            return divide(subtract(multiply(b, da), multiply(a, db)), add(_square(a), _square(b)))
        case "min":
            return choose(greater(a, b), db, da)
    assert y.op == "max", y.op
    return choose(greater(b, a), db, da)


def _loop_change(expr: Expr, changes: list[Expr], kind: type[Tangent]) -> Expr:
    """A loop that carries the changes of its values after the values."""
    loop, count = expr.value, len(expr.value.updates)
    shadows = {symbol: Symbol(symbol.name) for symbol in loop.symbols}
    tangent = kind(shadows.__getitem__)
    extra = tuple(shadows.values())
    return algebra.run_loop(
        algebra.Loop(
            (*loop.symbols[:count], *extra, *loop.symbols[count:]),
            loop.condition,
            (*loop.updates, *map(tangent, loop.updates)),
        ),
        *expr.args[:count],
        *changes,
        *expr.args[count:],
    )


def linear_parts(root: Expr, unknown: Expr) -> tuple[Expr, Expr] | None:
    """`a` and `b`, free of the unknown, with root = a * unknown + b. None if there are none."""
    parts = {unknown: (ONE, ZERO)}
    for expr in walk([root], parts):
        inside = [arg in parts for arg in expr.args]
        if not any(inside):
            continue
        slopes, offsets = zip(*[parts.get(arg, (ZERO, arg)) for arg in expr.args], strict=True)
        if expr.op in ("+", "-", "neg"):
            slope = algebra.rebuild(expr, slopes)
        elif expr.op in ("if", "select") and not inside[0]:
            slope = algebra.rebuild(expr, [expr.args[0], *slopes[1:]])
        elif expr.op in ("*", "/", "scaled") and not inside[1]:
            slope = algebra.rebuild(expr, [slopes[0], expr.args[1]])
        elif expr.op in ("*", "scaled") and not inside[0]:
            slope = multiply(expr.args[0], slopes[1])
        else:
            return None
        vanishes = expr.op == "/" and offsets[0].equals(0)
        parts[expr] = slope, ZERO if vanishes else algebra.rebuild(expr, offsets)
    return parts.get(root, (ZERO, root))
