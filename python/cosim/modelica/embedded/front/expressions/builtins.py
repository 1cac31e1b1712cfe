"""The built-in mathematical and array functions."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.front.expressions.values import Value, number
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import INTEGER, ZERO, Expr, constant

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context

_LARGEST = 1.7976931348623157e308


def _floor(context: Context, x: Expr) -> Expr:
    return context.hold(algebra.function("floor", x))


def _ceil(context: Context, x: Expr) -> Expr:
    return algebra.negate(_floor(context, algebra.negate(x)))


def _whole(quotient: Expr, x: Expr, y: Expr) -> Expr:
    return algebra.as_integer(quotient) if x.type is y.type is INTEGER else quotient


def _div(context: Context, x: Expr, y: Expr) -> Expr:
    ratio = algebra.divide(x, y)
    negative = context.hold(algebra.greater(ZERO, ratio))
    size = _floor(context, algebra.function("abs", ratio))
    return _whole(algebra.choose(negative, algebra.negate(size), size), x, y)


def _mod(context: Context, x: Expr, y: Expr) -> Expr:
    quotient = _whole(_floor(context, algebra.divide(x, y)), x, y)
    return algebra.subtract(x, algebra.multiply(quotient, y))


def _semi_linear(_: Context, x: Expr, positive: Expr, negative: Expr) -> Expr:
    return algebra.multiply(x, algebra.choose(algebra.greater(ZERO, x), negative, positive))


def _elementary(name: str) -> Callable[..., Expr]:
    return lambda _, x: algebra.function(name, x)


SCALAR: dict[str, Callable[..., Expr]] = {
    **{name: _elementary(name) for name in (*algebra.ELEMENTARY, "abs", "sign")},
    "atan2": lambda _, y, x: algebra.function("atan2", y, x),
    "floor": _floor,
    "ceil": _ceil,
    "integer": lambda context, x: algebra.as_integer(_floor(context, x)),
    "div": _div,
    "mod": _mod,
    "rem": lambda context, x, y: algebra.subtract(x, algebra.multiply(_div(context, x, y), y)),
    "semiLinear": _semi_linear,
}
"""Functions of numbers, which apply to arrays element by element."""


def _ranked(array: Value, rank: int) -> Value:
    if len(values.shape_of(array)) != rank:
        raise ModelError(
            f"a {'vector' if rank == 1 else 'matrix'} is needed here, not {values.describe(array)}"
        )
    return array


def _items(array: Value) -> list[Expr]:
    if not values.shape_of(array):
        raise ModelError(f"an array is needed here, not {values.describe(array)}")
    return values.elements(array)


def _extreme(name: str) -> Callable[..., Expr]:
    def extreme(_: Context, first: Value, second: Value = None) -> Expr:
        items: list[Expr] = _items(first) if second is None else [first, second]
        for item in items:
            values.check_comparable(items[0], item)
        if not items:
            return constant(_LARGEST if name == "min" else -_LARGEST)
        return functools.reduce(functools.partial(algebra.function, name), items)

    return extreme


def _size(context: Context, array: Value, axis: Value = None) -> Value:
    sizes = [constant(size) for size in values.shape_of(array)]
    if axis is None:
        return values.stacked(sizes)
    if not 1 <= (at := context.integer(axis)) <= len(sizes):
        raise ModelError(f"{values.describe(array)} has no dimension {at}")
    return sizes[at - 1]


def _fill(context: Context, value: Value, *sizes: Value) -> Value:
    shape = values.affordable(tuple(map(context.integer, sizes)))
    if not shape or min(shape) < 0:
        raise ModelError("an array needs sizes, and they cannot be negative")
    return values.shaped(
        values.elements(value) * int(np.prod(shape)), shape + values.shape_of(value)
    )


def _diagonal(_: Context, vector: Value) -> Value:
    size = len(_ranked(vector, 1))
    items = [vector[i] if i == j else constant(0) for i in range(size) for j in range(size)]
    return values.shaped(items, (size, size))


def _linspace(context: Context, first: Value, last: Value, count: Value) -> Value:
    steps, span = context.integer(count) - 1, algebra.subtract(number(last), number(first))
    if steps < 1:
        raise ModelError("linspace needs at least two points")
    parts = (
        algebra.divide(algebra.multiply(span, constant(i)), constant(steps))
        for i in range(steps + 1)
    )
    return values.stacked([algebra.add(first, part) for part in parts])


def _squeezed(rank: int) -> Callable[[Context, Value], Value]:
    def squeezed(_: Context, array: Value) -> Value:
        shape, items = values.shape_of(array), values.elements(array)
        new = (len(items),) if rank == 1 else (*shape, 1, 1)[:rank]
        if int(np.prod(new)) != len(items) or (rank == 1 and sum(size > 1 for size in shape) > 1):
            raise ModelError(f"{values.describe(array)} has too many dimensions")
        return values.shaped(items, new)

    return squeezed


def _skew(_: Context, vector: Value) -> Value:
    if values.shape_of(vector) != (3,):
        raise ModelError(f"a vector of size 3 is needed here, not {values.describe(vector)}")
    x, y, z = map(number, vector)
    minus = algebra.negate
    return values.shaped([ZERO, minus(z), y, z, ZERO, minus(x), minus(y), x, ZERO], (3, 3))


def _symmetric(_: Context, matrix: Value) -> Value:
    size = len(_ranked(matrix, 2))
    if matrix.shape != (size, size):
        raise ModelError("a square matrix is needed here")
    return values.shaped(
        [matrix[min(i, j), max(i, j)] for i, j in np.ndindex(size, size)], matrix.shape
    )


def _transpose(_: Context, array: Value) -> Value:
    return (array if len(values.shape_of(array)) > 2 else _ranked(array, 2)).swapaxes(0, 1)


def _cat(context: Context, axis: Value, *arrays: Value) -> Value:
    if (at := context.integer(axis)) < 1:
        raise ModelError("the dimensions of cat count from 1")
    return values.concatenated(at - 1, arrays)


def _outer_product(_: Context, a: Value, b: Value) -> Value:
    return values.operate("*", _ranked(a, 1)[:, None], _ranked(b, 1)[None, :])


ARRAY: dict[str, Callable[..., Value]] = {
    "min": _extreme("min"),
    "max": _extreme("max"),
    "sum": lambda _, array: algebra.total(map(number, _items(array))),
    "product": lambda _, array: functools.reduce(
        algebra.multiply, map(number, _items(array)), constant(1)
    ),
    "size": _size,
    "ndims": lambda _, array: constant(len(values.shape_of(array))),
    "fill": _fill,
    "zeros": lambda context, *sizes: _fill(context, constant(0), *sizes),
    "ones": lambda context, *sizes: _fill(context, constant(1), *sizes),
    "identity": lambda context, size: _diagonal(context, _fill(context, constant(1), size)),
    "diagonal": _diagonal,
    "linspace": _linspace,
    "scalar": _squeezed(0),
    "vector": _squeezed(1),
    "matrix": _squeezed(2),
    "transpose": _transpose,
    "symmetric": _symmetric,
    "outerProduct": _outer_product,
    "skew": _skew,
    "cross": lambda context, a, b: values.operate("*", _skew(context, a), b),
    "cat": _cat,
    "array": lambda _, *items: values.stacked(items),
}
