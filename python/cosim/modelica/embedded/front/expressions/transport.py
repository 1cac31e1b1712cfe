"""`spatialDistribution`: values that a flow carries along a pipe, in either direction."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.front.expressions.values import Value, scalar
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic.expr import BOOLEAN, ONE, REAL, TRUE, ZERO, Expr, Level, node
from cosim.modelica.embedded.syntax.tree import Node

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context


def spatial_distribution(
    context: Context,
    in0: Node,
    in1: Node,
    x: Node,
    positiveVelocity: Node,
    initialPoints: Node | None = None,
    initialValues: Node | None = None,
) -> tuple[Value, ...]:
    """The values at both ends."""
    always = replace(context, guard=TRUE, events=not context.in_when)
    points = _profile(always, initialPoints, [ZERO, ONE])
    contents = _profile(always, initialValues, [ZERO, ZERO])
    if len(points) != len(contents) or len(points) < 2:
        raise ModelError("initialPoints and initialValues must have the same size, at least 2")
    arguments = [always.value(each) for each in (in0, in1, x, positiveVelocity)]

    def at(end: int) -> Value:
        def carried(*items: Value) -> Expr:
            flow = map(scalar, items, (REAL, REAL, REAL, BOOLEAN))
            return node("pipe", (*flow, *points, *contents), REAL, end, Level.CONTINUOUS)

        return values.each(carried, *arguments)

    return at(0), at(1)


def _profile(context: Context, given: Node | None, default: list[Expr]) -> list[Expr]:
    if given is None:
        return default
    vector = context.value(given)
    items = [scalar(each, REAL) for each in values.elements(vector)]
    if len(values.shape_of(vector)) != 1 or any(each.level > Level.PARAMETER for each in items):
        raise ModelError("initialPoints and initialValues must be vectors of parameters")
    return items
