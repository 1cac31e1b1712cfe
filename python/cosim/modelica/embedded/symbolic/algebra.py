"""Building expressions, with constants folded, and substituting in them."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    FALSE,
    INTEGER,
    ONE,
    REAL,
    STRING,
    TRUE,
    UNDEFINED,
    ZERO,
    Expr,
    Level,
    Symbol,
    Type,
    constant,
    node,
    walk,
)

ELEMENTARY = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log")
ELEMENTARY += ("log10", "sqrt")  # type: ignore[assignment]
_FOLDS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in (*ELEMENTARY, "atan2", "floor", "pow")},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    ">": operator.gt,
    "==": operator.eq,
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "min": min,
    "max": max,
}
MOST_ROUNDS = 100_000


def _apply(op: str, type: Type, *args: Expr) -> Expr:
    if not all(arg.op == "const" for arg in args):
        return node(op, args, type)
    if UNDEFINED in args:
        return UNDEFINED if type is not BOOLEAN else FALSE
    try:
        value = _FOLDS[op](*[arg.value for arg in args])
    except (ArithmeticError, ValueError):
        return UNDEFINED  # an error only if its branch is ever taken
    return UNDEFINED if value != value else constant(value, type)


def _wider(a: Expr, b: Expr) -> Type:
    return a.type if a.type is b.type else REAL


def as_real(a: Expr) -> Expr:
    if a.type is REAL:
        return a
    return constant(a.value, REAL) if a.is_constant else node("real", (a,), REAL)


def as_integer(a: Expr) -> Expr:
    """For a value that is whole already."""
    if a.type is INTEGER or a is UNDEFINED:
        return a
    if a.is_constant and math.isfinite(a.value):
        return constant(int(a.value))
    return node("integer", (a,), INTEGER)


def _as(type: Type, a: Expr) -> Expr:
    return as_real(a) if type is REAL else a


def add(a: Expr, b: Expr) -> Expr:
    if a.equals(0) or b.equals(0):
        return _as(_wider(a, b), b if a.equals(0) else a)
    return subtract(a, b.args[0]) if b.op == "neg" else _apply("+", _wider(a, b), a, b)


def subtract(a: Expr, b: Expr) -> Expr:
    if a.equals(0) or b.equals(0):
        return _as(_wider(a, b), negate(b) if a.equals(0) else a)
    if a is b and a is not UNDEFINED:
        return constant(0, a.type)
    return add(a, b.args[0]) if b.op == "neg" else _apply("-", _wider(a, b), a, b)


def negate(a: Expr) -> Expr:
    if a.is_constant:
        return a if a is UNDEFINED else constant(-a.value, a.type)
    return a.args[0] if a.op == "neg" else node("neg", (a,), a.type)


def multiply(a: Expr, b: Expr) -> Expr:
    for factor, other in ((a, b), (b, a)):
        if factor.is_constant and factor.value in (0, 1, -1) and other is not UNDEFINED:
            product = other if factor.value == 1 else negate(other) if factor.value else factor
            return _as(_wider(a, b), product)
    return _apply("*", _wider(a, b), a, b)


def divide(a: Expr, b: Expr) -> Expr:
    if b.equals(1) or b.equals(-1):
        return as_real(multiply(a, b))
    if a.op == b.op == "neg":
        return divide(a.args[0], b.args[0])
    return _apply("/", REAL, a, b)


def power(a: Expr, b: Expr) -> Expr:
    if b.is_constant and not a.is_constant:
        if b.value in (0, 1, 2, 3, 4):
            return functools.reduce(multiply, [a] * int(b.value), ONE)
        if b.value == 0.5:
            return function("sqrt", a)
        if b.value == 0.25:
            return function("sqrt", function("sqrt", a))
    return _apply("pow", REAL, a, b)


def function(name: str, *args: Expr) -> Expr:
    """An elementary function, atan2, floor, abs, sign, min or max."""
    if name in ("abs", "min", "max"):
        return _apply(name, _wider(args[0], args[-1]), *args)
    return _apply(name, INTEGER if name == "sign" else REAL, *args)


def total(terms: Iterable[Expr]) -> Expr:
    return functools.reduce(add, terms, constant(0))


def scaled(slope: Expr, change: Expr) -> Expr:
    """A product that is zero where `change` is, even if the slope is infinite there."""
    if slope.is_constant or change.is_constant:
        return ZERO if change.equals(0) else multiply(slope, change)
    return node("scaled", (slope, change), REAL)


def greater(a: Expr, b: Expr) -> Expr:
    return _apply(">", BOOLEAN, a, b)


def equal(a: Expr, b: Expr) -> Expr:
    return _apply("==", BOOLEAN, a, b)


def invert(a: Expr) -> Expr:
    if a.is_constant:
        return constant(not a.value)
    return a.args[0] if a.op == "not" else node("not", (a,), BOOLEAN)


def both(a: Expr, b: Expr) -> Expr:
    if a is FALSE or b is FALSE:
        return FALSE
    return b if a is TRUE else a if b is TRUE or a is b else node("and", (a, b), BOOLEAN)


def either(a: Expr, b: Expr) -> Expr:
    return invert(both(invert(a), invert(b)))


def choose(condition: Expr, a: Expr, b: Expr) -> Expr:
    type = a.type if b is UNDEFINED else b.type if a is UNDEFINED else _wider(a, b)
    if condition.is_constant or a is b:
        return _as(type, a if condition.value else b)
    return node("if", (condition, a, b), type)


def select(index: Expr, *items: Expr) -> Expr:
    """The item at `index`, counted from 1. Out of range it is undefined."""
    if index.is_constant:
        return items[int(index.value) - 1] if 1 <= index.value <= len(items) else UNDEFINED
    types = {item.type for item in items if item is not UNDEFINED}
    return node("select", (index, *items), types.pop() if len(types) == 1 else REAL)


def join(*parts: Expr) -> Expr:
    """A text, in which parts that are not strings stand for their values."""
    if all(part.is_constant for part in parts):
        return constant("".join(map(_spell, parts)))
    return node("text", parts, STRING)


def formatted(value: Expr, form: str) -> Expr:
    """A text, by a format of C's. A message that is made during the run does without that."""
    if not value.is_constant:
        return node("format", (value,), STRING, form)
    return constant(form % (_spell(value) if form.endswith("s") else value.value))


def _spell(part: Expr) -> str:
    if part.type.literals:
        return str(part.type.literals[part.value - 1][0])
    if part.type is BOOLEAN:
        return "true" if part.value else "false"
    return f"{part.value:g}" if part.type is REAL else str(part.value)


def held(value: Expr, guard: Expr = TRUE) -> Expr:
    """A relation or a `floor` that changes only at events. It matters only while `guard` holds."""
    if value.level < Level.CONTINUOUS:
        return value
    return node("held", (value, guard), value.type, level=Level.DISCRETE)


@dataclass(frozen=True)
class Loop:
    """While `condition` holds, the first of `symbols` take their `updates`; the rest stay."""

    symbols: tuple[Symbol, ...]
    condition: Expr
    updates: tuple[Expr, ...]

    @property
    def types(self) -> list[Type]:
        return [each.type for each in self.symbols]


def run_loop(loop: Loop, *starts: Expr) -> Expr:
    """The values that a loop ends with, to be taken apart by `item`."""
    if not all(start.is_constant for start in starts):
        return node("loop", starts, REAL, loop)
    values = list(starts)
    for _ in range(MOST_ROUNDS):
        substitute = Substitution(dict(zip(loop.symbols, values, strict=True)))
        if not (condition := substitute(loop.condition)).is_constant:  # it calls external code
            return node("loop", starts, REAL, loop, Level.PARAMETER)
        if condition is not TRUE:
            return node("values", tuple(values), REAL)
        values[: len(loop.updates)] = map(substitute, loop.updates)
    raise ModelError(f"a while loop has not ended after {MOST_ROUNDS} rounds")


def item(results: Expr, index: int) -> Expr:
    if results.op == "values":
        return results.args[index]
    return node("item", (results,), results.value.types[index], index)


_BUILDERS: dict[str, Callable[..., Expr]] = {
    **{name: functools.partial(function, name) for name in _FOLDS},
    "+": add,
    "-": subtract,
    "*": multiply,
    "/": divide,
    "pow": power,
    "neg": negate,
    "real": as_real,
    "integer": as_integer,
    "scaled": scaled,
    ">": greater,
    "==": equal,
    "not": invert,
    "and": both,
    "if": choose,
    "select": select,
    "text": join,
    "held": held,
}


def rebuild(expr: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on other operands."""
    if tuple(args) == expr.args:
        return expr
    if expr.op == "loop":
        return run_loop(expr.value, *args)
    if expr.op == "call":
        return cast(Expr, expr.value.call(*args))
    if expr.op == "format":
        return formatted(args[0], expr.value)
    if expr.op == "item":
        return item(args[0], expr.value)
    if expr.op in _BUILDERS:
        return _BUILDERS[expr.op](*args)
    return node(expr.op, tuple(args), expr.type, expr.value, expr.level)


class Substitution:
    """Replaces expressions, then applies `rewrite` from the leaves up. It remembers its work."""

    def __init__(
        self,
        replacements: Mapping[Any, Expr] | None = None,
        rewrite: Callable[[Expr], Expr] | None = None,
    ) -> None:
        self._done: dict[Expr, Expr] = dict(replacements or {})
        self._rewrite = rewrite

    def __call__(self, root: Expr) -> Expr:
        done = self._done
        if root not in done:
            for expr in walk([root], done):
                if expr not in done:  # `rewrite` may have got there first
                    new = rebuild(expr, [done[arg] for arg in expr.args]) if expr.args else expr
                    done[expr] = self._rewrite(new) if self._rewrite else new
        return done[root]
