"""A function is run once on symbols, and later calls put their arguments into the result."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from cosim.modelica.embedded.front.classes.instances import Class, Component
from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.front.expressions.references import Function
from cosim.modelica.embedded.front.expressions.values import Record, Value
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic import algebra, routines
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    FALSE,
    REAL,
    STRING,
    TRUE,
    Expr,
    Level,
    Symbol,
    Type,
    constant,
    symbols,
    walk,
)
from cosim.modelica.embedded.symbolic.flat import Action

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context, Effects

Given = dict[Component, Value]
Key = tuple[Hashable, ...]
Shapes = Callable[[Expr], bool]
Run = Callable[["Context", Class, Given], list[Value]]
_MOST_SEPARATE_ERRORS = 3


@dataclass(frozen=True)
class _Template:
    inputs: list[Symbol]
    outputs: list[Value]
    actions: list[tuple[str, Expr, Expr]]


class Templates:
    def __init__(self) -> None:
        self._made: dict[Hashable, _Template | None] = {}
        self._open: dict[Key, routines.Recursion | None] = {}
        """Those that are being made, each with what its recursive calls run."""

    def call(self, context: Context, source: Class, given: Given, run: Run) -> list[Value]:
        arguments: list[Expr] = []
        recurs = any(each[0] is source.package for each in self._open)
        types = _scalar_outputs(source) if recurs else []
        shapes = _shapes_recursion if types else _shapes_code
        key = source.package, *((each, _form(x, arguments, shapes)) for each, x in given.items())
        if key in self._open and types:
            recursion = self._open[key] = self._open[key] or routines.Recursion((*types, BOOLEAN))
            call = recursion.call(context.guard, *arguments, *_parameters_in(given, shapes))
            failed = algebra.item(call, len(types))
            context.act("error", failed, constant(f"an assertion fails in {source.path}"))
            return [algebra.item(call, at) for at in range(len(types))]
        if key not in self._made:
            self._made[key] = self._open[key] = None
            count = len(self._made)
            try:
                self._made[key] = self._make(key, shapes, context, source, given, run)
            finally:
                if self._open.pop(key) and not self._made[key]:  # later ones may call it
                    self._made = dict(list(self._made.items())[:count])
        if (template := self._made[key]) is None:
            return run(context, source, given)
        put_in = routines.putting_in(zip(template.inputs, arguments, strict=True), context.guard)
        for kind, condition, text in template.actions:
            context.act(kind, put_in(condition), put_in(text))
        return [_each(put_in, value) for value in template.outputs]

    def _make(
        self, key: Key, shapes: Shapes, context: Context, source: Class, given: Given, run: Run
    ) -> _Template | None:
        """None if the function needs to know more of its arguments, or of where it is called."""
        inputs: list[Symbol] = []

        def symbol(expr: Expr) -> Expr:
            if shapes(expr):
                return expr
            inputs.append(Symbol("an argument", expr.type))
            return inputs[-1]

        effects: Effects = []
        blank = replace(context, guard=TRUE, effects=effects, component="", in_template=True)
        try:
            outputs = run(blank, source, {each: _each(symbol, x) for each, x in given.items()})
        except ModelError:
            return None
        actions = _condensed([each for each in effects if isinstance(each, Action)])
        if recursion := self._open[key]:
            errors = (condition for kind, condition, _ in actions if kind == "error")
            failed = functools.reduce(algebra.either, errors, FALSE)
            recursion.define([*inputs, *_parameters_in(given, shapes)], [*outputs, failed])
        exprs: list[Expr] = []
        for value in outputs:
            _each(exprs.append, value)
        exprs += [expr for _, *parts in actions for expr in parts]
        outlined = dict(zip(exprs, routines.outlined(exprs), strict=True))
        return _Template(
            inputs,
            [_each(outlined.__getitem__, value) for value in outputs],
            [(kind, outlined[condition], outlined[text]) for kind, condition, text in actions],
        )


def _scalar_outputs(function: Class) -> list[Type]:
    """Their types, if all are numbers or the like."""
    outputs = [each for each in function.package.components if each.is_declared("output")]
    types = [
        type
        for each in outputs
        if (type := each.type.traits.primitive) and type is not STRING
        if not (each.dimensions or each.type.traits.dimensions)
    ]
    return types if len(types) == len(outputs) else []


def _parameters_in(given: Given, shapes: Shapes) -> list[Symbol]:
    """Those that stay in a template, and that closed code must be given."""
    scalars: list[Expr] = []
    for value in given.values():
        _each(scalars.append, value)
    return symbols(*filter(shapes, scalars))


def _shapes_code(expr: Expr) -> bool:
    """Such an argument may give a size or pick a branch, so it gets a template of its own."""
    if expr.is_constant or expr.type is STRING:
        return True
    if expr.type is REAL or expr.level > Level.PARAMETER:
        return False
    return not any(each.op == "call" and each.value.once for each in walk([expr]))


def _shapes_recursion(expr: Expr) -> bool:
    """The bounds of an interval that is divided would give a template for each part."""
    return expr.type is not REAL and _shapes_code(expr)


def _form(value: Value, arguments: list[Expr], shapes: Shapes) -> Hashable:
    """All that a template takes for granted. The other scalars are added to `arguments`."""
    if isinstance(value, Expr):
        if shapes(value):
            return value
        arguments.append(value)
        return value.type
    if isinstance(value, Record | Function):
        kind, parts = (
            (value.type and value.type.package, value.fields)
            if isinstance(value, Record)
            else value
        )
        return kind, *((name, _form(part, arguments, shapes)) for name, part in parts.items())
    if not values.shape_of(value):
        raise ModelError("a function cannot take a component")
    return value.shape, *(_form(each, arguments, shapes) for each in value.flat)


def _each(change: Callable[[Expr], Value], value: Value) -> Value:
    """Goes through the scalars in the order of `_form`."""
    if isinstance(value, Expr):
        return change(value)
    if isinstance(value, Record):
        return replace(value, fields={name: _each(change, x) for name, x in value.fields.items()})
    if isinstance(value, Function):
        return Function(value.source, {name: _each(change, x) for name, x in value.given.items()})
    return values.shaped([_each(change, each) for each in value.flat], value.shape)


def _condensed(actions: list[Action]) -> list[tuple[str, Expr, Expr]]:
    """Many assertions become one, with the message of the first that fails."""
    distinct = list(dict.fromkeys((each.kind, each.condition, each.value) for each in actions))
    errors = [each[1:] for each in distinct if each[0] == "error"]
    if len(errors) <= _MOST_SEPARATE_ERRORS:
        return distinct
    text = errors[-1][1]
    for condition, earlier in reversed(errors[:-1]):
        text = algebra.choose(condition, earlier, text)
    failed = functools.reduce(algebra.either, (condition for condition, _ in errors))
    return [*(each for each in distinct if each[0] != "error"), ("error", failed, text)]
