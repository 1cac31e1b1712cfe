"""The built-in operators that need more than the values of their arguments."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from cosim.modelica.embedded.front.expressions import overloads, references, values
from cosim.modelica.embedded.front.expressions.transport import spatial_distribution
from cosim.modelica.embedded.front.expressions.values import Value, scalar
from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    HOMOTOPY,
    INITIAL,
    INTEGER,
    ONE,
    REAL,
    STOP_TIME,
    STRING,
    TIME,
    TRUE,
    ZERO,
    Expr,
    Level,
    constant,
    node,
)
from cosim.modelica.embedded.symbolic.flat import Action, Variable
from cosim.modelica.embedded.syntax.tree import Node, Reference

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context

_HALF = constant(0.5)


def _der(context: Context, argument: Node) -> Value:
    def as_state(leaf: Expr) -> Expr:
        """A derivative that is differentiated again needs a variable of its own."""
        if not isinstance(leaf, Variable) or not leaf.integral:
            return leaf
        if leaf not in context.model.rates:
            name = "'" + leaf.name.replace("'", "") + "'"
            state = context.model.rates[leaf] = Variable(name, REAL, leaf.level, context.place)
            state.listed = True
        return context.model.rates[leaf]

    with_states = algebra.Substitution(rewrite=as_state)

    def rate(item: Value) -> Expr:
        """An expression gets one too: it is what stays the same if a part of it jumps."""
        expr, rates = with_states(scalar(item, REAL)), context.model.rates
        if expr is TIME or expr.level <= Level.PARAMETER:
            return ONE if expr is TIME else ZERO
        if isinstance(expr, Variable) and expr.level is Level.CONTINUOUS:
            return expr.der()
        if expr not in rates:
            name = f"'argument {len(rates) + 1} of der'"
            rates[expr] = Variable(name, REAL, Level.CONTINUOUS, context.place)
        return rates[expr].der()

    return values.each(rate, context.value(argument))


def _previous(item: Expr) -> Expr:
    if item.op == "select":
        return algebra.select(item.args[0], *map(_previous, item.args[1:]))
    if not isinstance(item, Variable):
        raise ModelError("pre needs a variable")
    return item if item.level <= Level.PARAMETER else item.pre()


def _pre(context: Context, argument: Node) -> Value:
    return values.each(_previous, references.target(context, argument))


def _edge(context: Context, argument: Node) -> Value:
    was_false = values.each(lambda x: algebra.invert(scalar(x, BOOLEAN)), _pre(context, argument))
    return values.operate("and", context.value(argument), was_false)


def _change(context: Context, argument: Node) -> Value:
    same = values.each(algebra.equal, context.value(argument), _pre(context, argument))
    return values.each(algebra.invert, same)


def _terminal(_: Context) -> Expr:
    goes_on = algebra.held(algebra.greater(STOP_TIME, TIME))
    return algebra.both(algebra.invert(INITIAL), algebra.invert(goes_on))


def _sample(context: Context, start: Node, interval: Node | None = None) -> Expr:
    if interval is None:
        raise unsupported("clocks")
    times = tuple(scalar(context.value(each), REAL) for each in (start, interval))
    if any(time.level > Level.PARAMETER for time in times):
        raise ModelError("the start and the interval of sample must be parameters")
    return node("sample", times, BOOLEAN, level=Level.DISCRETE)


def _delay(context: Context, expr: Node, delayTime: Node, delayMax: Node | None = None) -> Value:
    always = replace(context, guard=TRUE, events=not context.in_when)
    times = [scalar(always.value(each), REAL) for each in (delayTime, delayMax or delayTime)]
    if times[1].level > Level.PARAMETER:
        raise ModelError(
            "a delay time that varies needs a parameter as its maximum: delay(x, t, max)"
        )

    def delayed(x: Expr) -> Expr:
        if x.is_constant:  # a parameter may be tuned during the run
            return x
        number = (
            algebra.choose(x, ONE, ZERO) if x.type is BOOLEAN else algebra.as_real(values.number(x))
        )
        past = node("delay", (number, *times), REAL, level=Level.CONTINUOUS)
        if x.type is BOOLEAN:
            return algebra.held(algebra.greater(past, _HALF))
        rounded = algebra.held(algebra.function("floor", algebra.add(past, _HALF)))
        return algebra.as_integer(rounded) if x.type is INTEGER else past

    return values.each(delayed, always.value(expr))


def _homotopy(context: Context, actual: Node, simplified: Node) -> Value:
    def blend(a: Expr, s: Expr) -> Expr:
        mixed = algebra.add(s, algebra.multiply(HOMOTOPY, algebra.subtract(a, s)))
        early = algebra.choose(algebra.greater(HOMOTOPY, ZERO), mixed, s)
        return algebra.choose(algebra.greater(ONE, HOMOTOPY), early, a)

    simple = replace(context, events=False, effects=[]).value(simplified)
    return values.each(blend, context.value(actual), simple)


def _in_stream(context: Context, argument: Node) -> Value:
    return values.each(context.model.connections.in_stream, references.target(context, argument))


def _actual_stream(context: Context, argument: Node) -> Value:
    connections = context.model.connections

    def actual(stream: Variable) -> Expr:
        entering = algebra.greater(connections.flow(stream), ZERO)
        return algebra.choose(entering, connections.in_stream(stream), stream)

    return values.each(actual, references.target(context, argument))


def _cardinality(context: Context, connector: Node) -> Expr:
    if not context.model.connections.complete or not isinstance(connector, Reference):
        raise unsupported("cardinality in declarations and connections")
    found = references.locate(context, connector, lambda x: x)
    if values.shape_of(found):
        raise ModelError("cardinality needs a single connector")
    context.model.connections.uncountable.add(context.scope.instance)
    return constant(context.model.connections.counts.get(found, 0))


def _assert(context: Context, condition: Node, message: Node, level: Node | None = None) -> None:
    kind = "error"
    if level is not None:
        chosen = context.model.parameters.known(context.value(level))
        kind = "warning" if chosen.value == 1 else kind
    failed = algebra.invert(context.condition(condition))
    if not failed.equals(False):
        context.act(kind, failed, _message(context, message))


def _message(context: Context, message: Node) -> Expr:
    return scalar(replace(context, events=False, effects=[]).value(message), STRING)


def _reinit(context: Context, state: Node, value: Node) -> None:
    if not context.in_when or context.guard is INITIAL:
        raise ModelError("reinit must stand in a when-clause")
    for old, new in values.pairs(references.target(context, state), context.value(value)):
        earlier = (x for x in context.effects if isinstance(x, Action) and x.kind == "reinit")
        if any(each.state is old and each.condition is context.guard for each in earlier):
            raise ModelError("this state has another reinit for the same event")
        context.act("reinit", TRUE, new, state=old)


def _string(
    context: Context,
    value: Node,
    minimumLength: Node | None = None,
    leftJustified: Node | None = None,
    significantDigits: Node | None = None,
    format: Node | None = None,
) -> Expr:
    shown = context.value(value)
    if overloads.has_records(shown):
        return values.scalar(overloads.operate(context, "String", shown), STRING)
    if not isinstance(shown, Expr):
        raise unsupported(f"String of {values.describe(shown)}")
    written = [
        context.value(each) if each else constant(default)
        for each, default in (
            (minimumLength, 0), (leftJustified, True), (significantDigits, 6), (format, ""),
        )
    ]  # fmt: skip
    parameters = context.model.parameters
    if shown.level > Level.PARAMETER or not all(map(parameters.can_know, written)):
        return algebra.join(shown)  # it can be for a message only
    width, left, digits, form = (parameters.known(each).value for each in written)
    kind = f".{digits}g" if shown.type is REAL else "s"
    form = form or f"{'-' * left}{width or ''}{kind}"
    if not re.fullmatch(r"[-+ #0]*\d{0,3}(\.\d{1,3})?[diouxXeEfFgGs]", str(form)):
        raise ModelError(f"{form!r} is not a format of String")
    return algebra.formatted(shown, f"%{form}")


def _integer(context: Context, literal: Node) -> Value:
    def position(item: Value) -> Expr:
        if not isinstance(item, Expr) or not item.type.literals:
            raise ModelError("Integer needs an enumeration: use integer to round down")
        return algebra.as_integer(item)

    return values.each(position, context.value(literal))


def _instance_name(context: Context) -> Expr:
    """It starts with the model's own name. The seeds of noise are made from it."""
    top = context.model.top.source.definition.name
    return constant(f"{top}.{context.scope.instance.path}"[:-1])


IN_MODELS: dict[str, Callable[..., Value]] = {
    "der": _der,
    "pre": _pre,
    "edge": _edge,
    "change": _change,
    "initial": lambda _: INITIAL,
    "terminal": _terminal,
    "sample": _sample,
    "delay": _delay,
    "spatialDistribution": spatial_distribution,
    "inStream": _in_stream,
    "actualStream": _actual_stream,
    "cardinality": _cardinality,
    "reinit": _reinit,
}
ANYWHERE: dict[str, Callable[..., Value]] = {
    "noEvent": lambda context, expr: replace(context, events=False).value(expr),
    "smooth": lambda context, _, expr: context.value(expr),
    "pure": lambda context, expr: context.value(expr),
    "homotopy": _homotopy,
    "assert": _assert,
    "terminate": lambda context, text: context.act("terminate", TRUE, _message(context, text)),
    "String": _string,
    "Integer": _integer,
    "getInstanceName": _instance_name,
}
REFUSED = {
    **dict.fromkeys(
        ("Clock", "previous", "hold", "subSample", "superSample", "shiftSample", "backSample"),
        "clocks",
    ),
    **dict.fromkeys(("noClock", "interval", "firstTick"), "clocks"),
    **dict.fromkeys(("transition", "initialState", "activeState"), "state machines"),
    **dict.fromkeys(("ticksInState", "timeInState"), "state machines"),
    **dict.fromkeys(("Connections", "rooted"), "overconstrained connectors"),
}
