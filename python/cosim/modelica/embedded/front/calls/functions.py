"""Calls. A function is run on the expressions of its arguments, or on symbols for them."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cosim.errors import suggest
from cosim.modelica.embedded.front.calls import algorithms
from cosim.modelica.embedded.front.classes import modifiers
from cosim.modelica.embedded.front.classes.instances import Class, Component, Instance, instantiate
from cosim.modelica.embedded.front.expressions import builtins, operators, overloads, values
from cosim.modelica.embedded.front.expressions.references import Function
from cosim.modelica.embedded.front.expressions.values import Record, Value
from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    INTEGER,
    STRING,
    TRUE,
    UNDEFINED,
    Expr,
    Symbol,
    constant,
)
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context

_DEEPEST = 100
_STREAMS = "Modelica.Utilities.Streams."
_RESOURCE_LOADERS = (
    "Modelica.Utilities.Files.loadResource",
    "ModelicaServices.ExternalReferences.loadResource",
)


def call(context: Context, node: tree.Call) -> list[Value]:
    """The outputs of a call."""
    with node.place:
        function = _find(context, node)
        if function is None:
            result = _built_in(context, node)
            return [] if result is None else [*result] if isinstance(result, tuple) else [result]
        positional = [context.value(each) for each in node.arguments]
        named = {name: context.value(each) for name, each in node.named.items()}
        return apply(context, function, positional, named)


def partial(context: Context, node: tree.Call) -> Function:
    function = _find(context, node)
    if function is None or node.arguments:
        raise ModelError("`function f(...)` needs a function of your own and named arguments")
    named = {name: context.value(each) for name, each in node.named.items()}
    return Function(function.source, function.given | named)


def _find(context: Context, node: tree.Call) -> Function | None:
    """None stands for a built-in function."""
    name = node.name[-1]
    if node.name[:-1] in ((), ("",)) or node.name[0] == "Connections":
        tables = (operators.IN_MODELS, operators.ANYWHERE, builtins.SCALAR, builtins.ARRAY)
        refused = operators.REFUSED.get(node.name[0])
        if refused or any(name in table for table in tables):
            own = context.scope.lookup(node.name[0]) if node.name[0] not in ("", "Clock") else None
            if not isinstance(own, Class) or own.traits.kind not in ("function", "package"):
                if refused:
                    raise unsupported(refused)
                return None
    found, rest = context.scope.first(node.name)
    for part in rest:
        holder = found.package if isinstance(found, Class) else context.model.value(found)
        if not isinstance(holder, Instance):
            raise ModelError(f"{'.'.join(node.name)} is not a function")
        found = holder.member(part)
    if isinstance(found, Class):
        return Function(context.scope.world.standing_in(found), {})
    given = context.frame.value(found) if context.frame and context.frame.owns(found) else None
    if not isinstance(given, Function):
        raise ModelError(f"{'.'.join(node.name)} is not a function")
    return given


def _built_in(context: Context, node: tree.Call) -> Value:
    name = node.name[-1]
    if name in operators.IN_MODELS and context.frame:
        raise ModelError(f"a function cannot use {name}")
    if operator := operators.IN_MODELS.get(name) or operators.ANYWHERE.get(name):
        _check_arguments(operator, node)
        return operator(context, *node.arguments, **node.named)
    implementation = builtins.SCALAR.get(name) or builtins.ARRAY[name]
    _check_arguments(
        implementation, replace(node, named={}, arguments=[] if node.named else node.arguments)
    )
    arguments = [context.value(each) for each in node.arguments]
    if name in builtins.SCALAR:
        return values.each(lambda *xs: implementation(context, *map(values.number, xs)), *arguments)
    if name == "sum" and overloads.has_records(*arguments):
        return overloads.total(context, values.elements(arguments[0]))
    if node.arguments and isinstance(node.arguments[0], tree.Comprehension):
        if name == "array":
            return arguments[0]
        if name == "sum" and arguments[0].ndim > (rank := len(node.arguments[0].iterators)):
            shape = arguments[0].shape
            terms = arguments[0].reshape(math.prod(shape[:rank]), *shape[rank:])
            return values.each(lambda *xs: algebra.total(xs), *terms)
    return implementation(context, *arguments)


def _check_arguments(implementation: Callable[..., Value], node: tree.Call) -> None:
    try:
        _signature(implementation).bind(None, *node.arguments, **node.named)
    except TypeError:
        raise ModelError(f"{node.name[-1]} cannot take these arguments") from None


_signature = functools.cache(inspect.signature)


def apply(
    context: Context, function: Function, positional: list[Value], named: dict[str, Value]
) -> list[Value]:
    source, traits = function.source, function.source.traits
    if traits.primitive and traits.primitive.literals and len(positional) == 1:
        literals = [
            constant(i + 1, traits.primitive) for i in range(len(traits.primitive.literals))
        ]
        return [algebra.select(values.scalar(positional[0], INTEGER), *literals)]
    if traits.primitive and traits.primitive.is_object:
        constructor = source.package.scopes[0].find_class(("constructor",))
        return apply(context, Function(constructor, {}), positional, named)
    if source.path in _RESOURCE_LOADERS:
        (uri,) = (values.scalar(each, STRING) for each in (*positional, *named.values()))
        path = context.scope.world.externals.resource(context.model.parameters.known(uri).value)
        return [constant(path)]
    if traits.kind not in ("function", "record"):
        raise ModelError(f"{source.path} is a {traits.kind}, not a function")
    if source.path in (_STREAMS + "print", _STREAMS + "error") and positional:
        if source.path.endswith("error"):
            context.act("error", TRUE, values.scalar(positional[0], STRING))
        return []
    instance = source.package
    is_record = traits.kind == "record"
    own = overloads.choice([source], "constructor", positional, named) if is_record else None
    if own and not (context.frame and context.frame.is_in(own)):
        return apply(context, Function(own, {}), positional, named)
    inputs = {
        each.declaration.name: each
        for each in instance.components
        if (
            not each.prefixes & {"constant", "final", "protected"}
            if is_record
            else each.is_declared("input")
        )
    }
    for name in (*function.given, *named):
        if name not in inputs:
            raise ModelError(f"{source.path} has no input {name!r}. {suggest(name, inputs)}")
    open_inputs = [name for name in inputs if name not in function.given]
    if len(positional) > len(open_inputs):
        raise ModelError(f"{source.path} is given too many arguments")
    placed = dict(zip(open_inputs, positional, strict=False))
    for name in placed.keys() & named.keys():
        raise ModelError(f"{source.path} is given {name} twice")
    given = {inputs[name]: value for name, value in (function.given | placed | named).items()}
    for name, each in inputs.items():
        if each not in given and each.type.traits.primitive and not modifiers.binding(each.layers):
            raise ModelError(f"{source.path} needs a value for {name}")
    return _vectorised(context, source, given)


def _vectorised(context: Context, source: Class, given: dict[Component, Value]) -> list[Value]:
    """A function of scalars applies to arrays element by element."""
    spread = {
        each: value
        for each, value in given.items()
        if len(values.shape_of(value)) > len(each.dimensions + each.type.traits.dimensions)
    }
    if not spread:
        if source.traits.kind == "record":
            return run(context, source, given)
        return context.scope.world.templates.call(context, source, given, run)
    if len({len(value) for value in spread.values()}) > 1:
        raise ModelError(f"the arguments of {source.path} differ in size")
    rows = zip(*spread.values(), strict=True)
    calls = [
        _vectorised(context, source, given | dict(zip(spread, row, strict=True))) for row in rows
    ]
    return [values.stacked([outputs[0] for outputs in calls if outputs])]


def run(context: Context, source: Class, given: dict[Component, Value]) -> list[Value]:
    return Frame(context, source, given).run()


class Frame:
    """One call. Its variables are symbols, whose values are in the context's store."""

    def __init__(self, caller: Context, source: Class, given: dict[Component, Value]) -> None:
        self.depth: int = caller.frame.depth + 1 if caller.frame else 1
        if self.depth > _DEEPEST:
            raise unsupported(f"recursion whose depth is not known in advance ({source.path})")
        self._source, self._given = source, given
        self._instances = {source.package}
        self._values: dict[Component, Value] = {}
        self._store: dict[Expr, Expr] = {}
        self._context = replace(
            caller,
            frame=self,
            store=self._store,
            iterators={},
            events=False,
            end=None,
            assigned_in_when=None,
            deeds=[] if caller.store is None else caller.deeds,
        )

    def owns(self, component: Component) -> bool:
        return component.owner in self._instances

    def is_in(self, function: Class) -> bool:
        return self._source.definition is function.definition

    def assigns(self, cell: Expr) -> bool:
        return cell in self._store

    def run(self) -> list[Value]:
        instance = self._source.package
        for component in instance.components:
            self.value(component)
        for component, value in self._given.items():
            self._check_size(component, value)
        for scope in instance.scopes:
            if not (clause := scope.definition.external):
                continue
            if clause.language == "builtin" and (built_in := builtins.SCALAR.get(clause.name)):
                inputs = (each for each in instance.components if each in self._given)
                return [built_in(self._context, *map(self.value, inputs))]
            if clause.language == "library":
                package = scope.path.partition(".")[0]
                scope.world.library.require_original(package, scope.definition.description)
            with clause.place:
                scope.world.externals.run(replace(self._context, scope=scope), self._source)
            break
        if "partial" in self._source.traits.prefixes:
            raise ModelError(f"{self._source.path} is partial, and cannot be called")
        for at, (section, scope) in enumerate(instance.sections):
            if at:
                raise ModelError(f"{self._source.path} has two algorithms", section.place)
            self._execute(replace(self._context, scope=scope), section)
        results = {
            each.declaration.name: values.each(lambda x: self._store.get(x, x), self.value(each))
            for each in instance.components
            if each.is_declared("output") or self._source.traits.kind == "record"
        }
        is_record = self._source.traits.kind == "record"
        return [Record(results, self._source)] if is_record else list(results.values())

    def _execute(self, context: Context, section: tree.Section) -> None:
        earlier = len(context.deeds)
        algorithms.execute(context, section.clauses)
        for done in context.deeds[earlier:][-1:]:  # whoever uses a result has that done first
            for cell, value in self._store.items():
                if value.type is not STRING:
                    self._store[cell] = algebra.choose(algebra.equal(done, done), value, UNDEFINED)

    def _check_size(self, component: Component, value: Value) -> None:
        dimensions, shape = (
            component.dimensions + component.type.traits.dimensions,
            values.shape_of(value),
        )
        fits = len(shape) == len(dimensions)
        for (node, scope), size in zip(dimensions, shape, strict=False):
            if not isinstance(node, tree.Colon):
                wanted = replace(self._context, scope=scope).value(node)
                fits &= size == (
                    len(wanted) if values.shape_of(wanted) else self._context.integer(wanted)
                )
        if not fits:
            raise ModelError(f"{component.path} cannot take {values.describe(value)}")

    def value(self, component: Component) -> Value:
        if component not in self._values:
            type = component.type.traits.primitive
            if component in self._given:
                value = self._given[component]
                self._values[component] = (
                    values.each(lambda x: values.scalar(x, type), value) if type else value
                )
            else:
                with component.declaration.place:
                    self._values[component] = self._declare(component)
        return self._values[component]

    def _declare(self, component: Component) -> Value:
        model, type = self._context.model, component.type.traits.primitive
        bound = modifiers.binding(component.layers)
        if bound is None and any(isinstance(node, tree.Colon) for node, _ in component.dimensions):
            return values.shaped([], (0,) * len(component.dimensions))
        shape = model.shape(component, self._context)
        if type is None:
            records = []
            for index in np.ndindex(shape):
                blank = Instance(component.path + ".", None, component.type)
                self._instances.add(instantiate(blank, component.element_layers(index, shape)))
                fields = {each.declaration.name: self.value(each) for each in blank.components}
                records.append(Record(fields, component.type))
            return values.shaped(records, shape)
        cells = self.cells(component, shape)
        if bound:
            value = model.picked(bound, self._context)
            self._store.update(
                {cell: values.scalar(x, type) for cell, x in values.pairs(cells, value)}
            )
        return cells

    def cells(self, component: Component, shape: values.Shape) -> Value:
        """New variables for a component. One declared with `[:]` gets them when it is assigned."""
        type = component.type.traits.primitive
        if type is None:
            raise unsupported("arrays of records that change their size")
        cells = [Symbol(component.path, type) for _ in np.ndindex(shape)]
        self._store.update(dict.fromkeys(cells, UNDEFINED))
        self._values[component] = values.shaped(cells, shape)
        return self._values[component]
