"""What an expression stands for: a scalar, a record, or a NumPy array of either."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    INTEGER,
    REAL,
    STRING,
    UNDEFINED,
    Expr,
    Type,
    constant,
)

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.classes.instances import Class

Value = Any
Shape = tuple[int, ...]
MOST_ELEMENTS = 1_000_000
"""Of an array, of the whole model, and of the rounds of nested loops."""


@dataclass(eq=False)
class Record:
    fields: dict[str, Value]
    type: Class | None = None


def shape_of(value: Value) -> Shape:
    return value.shape if isinstance(value, np.ndarray) else ()


def describe(value: Value) -> str:
    if isinstance(value, Expr):
        return f"a scalar {value.type.name}"
    if shape_of(value):
        return f"an array of size {list(value.shape)}"
    return "a record" if isinstance(value, Record) else "a function"


def affordable(shape: Shape) -> Shape:
    """Each element becomes code of its own, so a huge array would only exhaust the memory."""
    if math.prod(shape) > MOST_ELEMENTS:
        raise unsupported(f"arrays and ranges of more than {MOST_ELEMENTS} elements")
    return shape


def shaped(items: Sequence[Value], shape: Shape) -> Value:
    """The array of `shape` with these elements, or the one element if the shape is empty."""
    if not shape:
        return items[0]
    return np.fromiter(items, object, len(items)).reshape(shape)


def stacked(items: Sequence[Value]) -> Value:
    """`{a, b, c}`."""
    shapes = {shape_of(item) for item in items}
    if len(shapes) > 1:
        raise ModelError("the elements of an array must have the same size")
    inner = shapes.pop() if shapes else ()
    return shaped([each for item in items for each in elements(item)], (len(items), *inner))


def elements(value: Value) -> list[Value]:
    return list(value.flat) if isinstance(value, np.ndarray) else [value]


def each(change: Callable[..., Value], *values: Value) -> Value:
    """Applies `change` to the scalars of equal arrays and records. A lone scalar meets them all."""
    shapes = {shape_of(value) for value in values} - {()}
    if len(shapes) > 1:
        raise ModelError(f"the sizes differ: {' and '.join(map(describe, values))}")
    if shapes:
        (shape,) = shapes
        size = int(np.prod(shape))
        columns = [elements(value) if shape_of(value) else [value] * size for value in values]
        return shaped([each(change, *row) for row in zip(*columns, strict=True)], shape)
    if isinstance(values[0], Record):
        names = [name for name in values[0].fields if all(name in _fields(v) for v in values)]
        fields = {name: each(change, *(v.fields[name] for v in values)) for name in names}
        return Record(fields, values[0].type)
    return change(*values)


def _fields(value: Value) -> dict[str, Value]:
    if not isinstance(value, Record):
        raise ModelError(f"a record is needed here, not {describe(value)}")
    return value.fields


def field_of(value: Value, name: str) -> Value:
    if name not in _fields(value):
        raise ModelError(f"the record given has no field {name!r}")
    return value.fields[name]


def pairs(left: Value, right: Value) -> Iterator[tuple[Expr, Expr]]:
    """The corresponding scalars of the two sides of an equation."""
    empty = not elements(left) and not elements(right)
    if not empty and (
        shape_of(left) != shape_of(right) or (isinstance(left, Expr) != isinstance(right, Expr))
    ):
        raise ModelError(f"the sides do not match: {describe(left)} and {describe(right)}")
    if isinstance(left, np.ndarray):
        for a, b in zip(left.flat, right.flat, strict=True):
            yield from pairs(a, b)
    elif isinstance(left, Record):
        for name, value in left.fields.items():
            yield from pairs(value, field_of(right, name))
    else:
        check_comparable(left, right)
        yield left, right


def is_number(value: Value) -> bool:
    return isinstance(value, Expr) and value.type in (REAL, INTEGER)


def check_comparable(a: Value, b: Value) -> None:
    same = isinstance(a, Expr) and isinstance(b, Expr) and (a.type is b.type or UNDEFINED in (a, b))
    if not same and not (is_number(a) and is_number(b)):
        raise ModelError(f"the types do not match: {describe(a)} and {describe(b)}")


def scalar(value: Value, type: Type) -> Expr:
    """The value as one of `type`, or an error."""
    if isinstance(value, Expr):
        if value.type is type or value is UNDEFINED:
            return value
        if type is REAL and value.type is INTEGER:
            return algebra.as_real(value)
    raise ModelError(f"a scalar {type.name} is needed here, not {describe(value)}")


def number(value: Value) -> Expr:
    return value if is_number(value) else scalar(value, REAL)


_ARITHMETIC = {
    "+": algebra.add,
    "-": algebra.subtract,
    "*": algebra.multiply,
    "/": algebra.divide,
    "^": algebra.power,
}


def operate(operator: str, a: Value, b: Value) -> Value:
    """Any binary operator but a relation."""
    if operator in ("and", "or"):
        logic = algebra.both if operator == "and" else algebra.either
        return each(lambda x, y: logic(scalar(x, BOOLEAN), scalar(y, BOOLEAN)), a, b)
    arithmetic = _ARITHMETIC[operator[-1]]
    if isinstance(a, Expr) and isinstance(b, Expr):
        if operator == "+" and a.type is b.type is STRING:
            return algebra.join(a, b)
        return arithmetic(number(a), number(b))
    left, right = shape_of(a), shape_of(b)
    if not left and not right:
        return arithmetic(number(a), number(b))  # which says what is wrong
    if operator == "*" and left and right:
        return product(a, b)
    if operator == "^" and len(left) == 2 and not right:
        return _matrix_power(a, scalar(b, INTEGER))
    if operator == "^" or (operator == "/" and right) or (operator in ("+", "-") and left != right):
        raise ModelError(f"'{operator}' cannot join {describe(a)} and {describe(b)}")
    return each(lambda x, y: operate(operator[-1], x, y), a, b)


def _matrix_power(matrix: Value, exponent: Expr) -> Value:
    if not exponent.is_constant:
        raise unsupported("a power of a matrix that is not constant")
    if exponent.value < 0:
        raise ModelError("a matrix has no negative power")
    shape = (len(matrix), len(matrix))
    identity = shaped([constant(int(i == j)) for i, j in np.ndindex(shape)], shape)
    return functools.reduce(product, [matrix] * exponent.value, identity)


def _dot(row: Value, column: Value) -> Expr:
    pairs = zip(row, column, strict=True)
    return algebra.total(algebra.multiply(number(x), number(y)) for x, y in pairs)


def product(a: Value, b: Value, dot: Callable[[Value, Value], Value] = _dot) -> Value:
    if a.ndim > 2 or b.ndim > 2 or a.shape[-1] != b.shape[0]:
        raise ModelError(f"'*' cannot join {describe(a)} and {describe(b)}")
    sums = [dot(row, column) for row in np.atleast_2d(a) for column in np.atleast_2d(b.T)]
    return shaped(sums, a.shape[:-1] + b.shape[1:])


def concatenated(axis: int, arrays: Sequence[Value]) -> Value:
    try:
        return np.concatenate(arrays, axis)
    except (ValueError, TypeError):
        raise ModelError(f"cannot concatenate {' and '.join(map(describe, arrays))}") from None


def promoted(value: Value, rank: int) -> Value:
    shape = shape_of(value)
    return shaped(elements(value), shape + (1,) * (rank - len(shape)))
