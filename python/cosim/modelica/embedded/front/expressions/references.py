"""What a dotted, subscripted name stands for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cosim.errors import suggest
from cosim.modelica.embedded.front.classes.instances import Class, Component, Instance, Member
from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.front.expressions.values import Record, Value
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic.expr import BOOLEAN, FALSE, TIME, TRUE, Expr, Level, constant
from cosim.modelica.embedded.symbolic.flat import Variable
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context

Parts = Sequence[tuple[str, tuple[tree.Node, ...]]]


class AbsentError(ModelError):
    """A conditional component whose condition is false."""


class Function(NamedTuple):
    """A function as an argument, with the inputs that are given already."""

    source: Class
    given: dict[str, Value]


def read(context: Context, reference: tree.Reference) -> Value:
    model, store = context.model, context.store or {}

    def current(item: Value) -> Value:
        if isinstance(item, Variable) and (item.structural or item.level is Level.CONSTANT):
            model.complete(item)
            return item.binding
        return store.get(item, item) if isinstance(item, Expr) else item

    return locate(
        context, reference, lambda value: values.each(current, as_records(context, value))
    )


def target(context: Context, node: tree.Node) -> Value:
    """The variables that a name stands for, rather than their values."""
    if not isinstance(node, tree.Reference):
        raise ModelError("a variable is needed here, not an expression")
    return locate(context, node, lambda value: as_records(context, value))


def as_records(context: Context, value: Value) -> Value:
    """Instances as the records of their components."""
    if isinstance(value, Instance):
        fields = {c.declaration.name: context.model.value(c) for c in value.components}
        present = {k: as_records(context, v) for k, v in fields.items() if v is not None}
        return Record(present, value.source)
    items = values.elements(value)
    if items and isinstance(items[0], Instance):
        return values.shaped([as_records(context, item) for item in items], value.shape)
    return value


def locate(context: Context, reference: tree.Reference, finish: Callable[[Value], Value]) -> Value:
    parts = list(zip(reference.name, reference.subscripts, strict=True))
    head = reference.name[0]
    with reference.place:
        if head in context.iterators:
            return _descend(context, context.iterators[head], parts, finish)
        if reference.name == ("time",) and not context.scope.local(head):
            if context.frame:
                raise ModelError("a function cannot use time: pass it as an input")
            return _descend(context, TIME, parts, finish)
        member, rest = context.scope.first(reference.name)
        if isinstance(member, Component) and not rest and _is_out_of_reach(context, member):
            raise ModelError(
                f"{head} belongs to an enclosing class and is not a constant: "
                "pass it in with a modifier or as an argument"
            )
        return _enter(context, member, parts[-len(rest) - 1 :], finish)


def _is_out_of_reach(context: Context, component: Component) -> bool:
    return component.owner is not context.scope.instance and not (
        component.prefixes & {"constant", "package"}
    )


def _enter(
    context: Context, member: Member, parts: Parts, finish: Callable[[Value], Value]
) -> Value:
    """`parts` starts with the name of `member`."""
    if isinstance(member, Component):
        frame = context.frame
        value = frame.value(member) if frame and frame.owns(member) else context.model.value(member)
        if value is None:
            raise AbsentError(f"{member.path} is not there, since its condition is false")
        return _descend(context, value, parts, finish)
    type = member.traits.primitive
    if type and type.literals:
        literals = {name: constant(at + 1, type) for at, (name, _) in enumerate(type.literals)}
        if len(parts) == 1:
            return values.stacked(list(literals.values()))
        if (name := parts[1][0]) not in literals:
            raise ModelError(f"{type.name} has no literal {name!r}. {suggest(name, literals)}")
        return literals[name]
    if len(parts) > 1:
        if "partial" in member.traits.prefixes and parts[1][0] in (
            each.declaration.name for each in member.package.components
        ):
            raise ModelError(f"{member.path} is partial: redeclare it to use {parts[1][0]}")
        return _enter(context, member.package.member(parts[1][0]), parts[1:], finish)
    if type is BOOLEAN:
        return values.stacked([FALSE, TRUE])
    if member.traits.kind != "function":
        raise ModelError(f"{member.path} is a class, where a value is needed")
    return Function(member, {})


def _descend(
    context: Context, value: Value, parts: Parts, finish: Callable[[Value], Value]
) -> Value:
    def inside(item: Value) -> Value:
        if len(parts) == 1:
            return finish(item)
        if shape := values.shape_of(item):
            found = [inside(each) for each in item]
            return values.stacked(found) if found else values.shaped([], shape)
        if isinstance(item, Instance):
            if parts[1][0] in item.protected:
                raise ModelError(f"{item.path}{parts[1][0]} is protected")
            return _enter(context, item.member(parts[1][0]), parts[1:], finish)
        return _descend(context, values.field_of(item, parts[1][0]), parts[1:], finish)

    return context.subscripted(value, parts[0][1], inside) if parts[0][1] else inside(value)
