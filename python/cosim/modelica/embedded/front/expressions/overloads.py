"""The operators and constructors of operator records."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cosim.modelica.embedded.front.classes import modifiers
from cosim.modelica.embedded.front.classes.instances import Class, Component
from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.front.expressions.references import Function
from cosim.modelica.embedded.front.expressions.values import Record, Value
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic.expr import INTEGER, REAL, Expr

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context


def has_records(*operands: Value) -> bool:
    return any(isinstance(_first(each), Record) for each in operands)


def _first(value: Value) -> Value:
    return next(iter(value.flat), None) if isinstance(value, np.ndarray) else value


def operate(context: Context, operator: str, *operands: Value) -> Value:
    """By the function that takes the operands, else element by element, else after conversion."""
    types = [x.type for x in map(_first, operands) if isinstance(x, Record) and x.type]
    if operator[0] != "." and (found := choice(types, operator, operands, {})):
        return _called(context, found, operands)
    shapes = [values.shape_of(each) for each in operands]
    if operator == "*" and all(shapes):
        return values.product(operands[0], operands[1], functools.partial(_dot, context))
    if any(shapes):
        shape = max(shapes)
        if set(shapes) - {shape, ()} or (operator in ("+", "-") and not all(shapes)):
            raise ModelError(
                f"'{operator}' cannot join {' and '.join(map(values.describe, operands))}"
            )
        rows = ([x[at] if values.shape_of(x) else x for x in operands] for at in np.ndindex(shape))
        return values.shaped([operate(context, operator.lstrip("."), *x) for x in rows], shape)
    if operator[0] == ".":
        return operate(context, operator[1:], *operands)
    for at, operand in enumerate(operands):
        if constructor := choice(types, "constructor", [operand], {}):
            converted = [
                *operands[:at],
                _called(context, constructor, [operand]),
                *operands[at + 1 :],
            ]
            if found := choice(types, operator, converted, {}):
                return _called(context, found, converted)
    raise ModelError(
        f"no operator '{operator}' takes {' and '.join(map(values.describe, operands))}"
    )


def total(context: Context, terms: Sequence[Value]) -> Value:
    return functools.reduce(functools.partial(operate, context, "+"), terms)


def _dot(context: Context, row: Value, column: Value) -> Value:
    return total(context, [operate(context, "*", *pair) for pair in zip(row, column, strict=True)])


def _called(context: Context, function: Class, operands: Sequence[Value]) -> Value:
    for result in context.model.apply(context, Function(function, {}), list(operands), {}):
        return result
    raise ModelError(f"{function.path} has no output")


def choice(
    types: Sequence[Class], operator: str, positional: Sequence[Value], named: dict[str, Value]
) -> Class | None:
    """The function of an operator that takes these arguments."""
    found: dict[object, Class] = {}
    for type in types:
        group = type.package.members.get(f"'{operator}'")
        if isinstance(group, Class):
            is_one = group.traits.kind == "function"
            for each in [group] if is_one else group.package.members.values():
                if isinstance(each, Class) and _takes(each, positional, named):
                    found.setdefault(each.definition, each)
    if len(found) > 1:
        names = " and ".join(each.path for each in found.values())
        raise ModelError(f"both {names} take these operands")
    return next(iter(found.values()), None)


def _takes(function: Class, positional: Sequence[Value], named: dict[str, Value]) -> bool:
    inputs = {x.declaration.name: x for x in function.package.components if x.is_declared("input")}
    given = dict(zip(inputs, positional, strict=False)) | named
    return len(given.keys() & inputs.keys()) == len(positional) + len(named) and all(
        _fits(each, given[name]) if name in given else modifiers.binding(each.layers)
        for name, each in inputs.items()
    )


def _fits(component: Component, value: Value) -> bool:
    traits, first = component.type.traits, _first(value)
    if len(values.shape_of(value)) != len(component.dimensions + traits.dimensions):
        return False
    if isinstance(first, Expr):
        return traits.primitive is first.type or (traits.primitive, first.type) == (REAL, INTEGER)
    if not isinstance(first, Record) or traits.primitive or not first.type:
        return first is None
    return _defined_by(component.type) is _defined_by(first.type)


def _defined_by(record: Class) -> object:
    """Operator records can only be renamed, so the first long class is the same for all names."""
    return record.package.scopes[0].definition
