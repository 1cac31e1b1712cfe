"""Turning the syntax of an expression into its value."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeVar

from cosim.modelica.embedded.front.expressions import overloads, values
from cosim.modelica.embedded.front.expressions.values import Value
from cosim.modelica.embedded.problems import ModelError, Place, UndeclaredError, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    INTEGER,
    REAL,
    STRING,
    TRUE,
    UNDEFINED,
    Expr,
    Level,
    constant,
    symbols,
)
from cosim.modelica.embedded.symbolic.flat import Action, Equation, Variable
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.calls.functions import Frame
    from cosim.modelica.embedded.front.classes.scopes import Scope
    from cosim.modelica.embedded.front.model.components import Components

T = TypeVar("T")
Effects = list[Action | Equation]
"""What evaluation leaves beside the value: assertions, and equations of helper variables."""


@dataclass(frozen=True)
class Context:
    model: Components
    scope: Scope
    place: Place
    effects: Effects
    component: str
    """The name of the component whose code this is, for messages."""
    iterators: Mapping[str, Value] = field(default_factory=dict)
    rounds: int = 1
    """Of the loops that it stands in."""
    guard: Expr = TRUE
    """The condition under which this code runs."""
    events: bool = True
    in_when: bool = False
    store: dict[Expr, Expr] | None = None
    """In an algorithm, the values assigned so far."""
    assigned_in_when: set[Expr] | None = None
    frame: Frame | None = None
    deeds: list[Expr] = field(default_factory=list)
    """In an algorithm, a result of each call so far that acts. The next one waits for the last."""
    in_template: bool = False
    """The code is to serve for all calls of a function."""
    end: int | None = None

    def value(self, node: tree.Node) -> Value:
        match node:
            case tree.Reference():
                return self.model.read(self, node)
            case tree.Literal():
                return constant(node.value)
            case tree.Operation():
                result = self.value(node.first)
                for operator, operand in node.rest:
                    result = self._operate(operator, result, operand)
                return result
            case tree.Call():
                for result in self.model.call(self, node):
                    return result
                raise ModelError(f"{'.'.join(node.name)} has no output", node.place)
            case tree.Unary():
                if overloads.has_records(operand := self.value(node.operand)):
                    return overloads.operate(self, node.operator, operand)
                if node.operator == "-":
                    return values.operate("*", constant(-1), operand)
                return values.each(lambda x: algebra.invert(values.scalar(x, BOOLEAN)), operand)
            case tree.Conditional():
                return self._conditional(node)
            case tree.Array():
                return values.stacked([self.value(item) for item in node.items])
            case tree.Matrix():
                return self._matrix([[self.value(item) for item in row] for row in node.rows])
            case tree.Range():
                return self._range(node)
            case tree.Comprehension():
                return self._comprehension(node.item, node.iterators)
            case tree.Subscripted():
                return self.subscripted(self.value(node.array), node.subscripts)
            case tree.Partial():
                return self.model.partial(self, node.call)
            case tree.End() if self.end is not None:
                return constant(self.end)
            case tree.Colon():
                raise unsupported("a for-loop without a range")
        raise ModelError("this is not an expression")

    def condition(self, node: tree.Node) -> Expr:
        return self.model.parameters.folded(values.scalar(self.value(node), BOOLEAN))

    def integer(self, value: Value) -> int:
        """A size or a count, which must be known now."""
        return int(self.model.parameters.known(values.scalar(value, INTEGER)).value)

    def under(self, condition: Expr) -> Context:
        return replace(self, guard=algebra.both(self.guard, condition))

    def hold(self, expr: Expr) -> Expr:
        return algebra.held(expr, self.guard) if self.events else expr

    def act(self, kind: str, condition: Expr, value: Expr, **more: Expr) -> None:
        condition = algebra.both(self.guard, condition)
        if not condition.equals(False):
            if kind != "reinit" and self.component:
                value = algebra.join(constant(f"{self.component}: "), value)
            self.effects.append(Action(kind, condition, value, self.place, self.in_when, **more))

    def iterate(self, name: str, node: tree.Node) -> Iterator[Context]:
        items = self.value(node)
        if len(values.shape_of(items)) != 1:
            raise ModelError(f"a loop needs a vector to run over, not {values.describe(items)}")
        if (rounds := self.rounds * len(items)) > values.MOST_ELEMENTS:
            raise unsupported(f"nested loops of more than {values.MOST_ELEMENTS} rounds")
        for item in items:
            yield replace(self, iterators={**self.iterators, name: item}, rounds=rounds)

    def either_way(
        self, condition: Expr, both: Callable[[Context], T], one: Callable[[bool], T]
    ) -> T:
        """Keeps `both` branches if it can. If not, a parameter's value picks `one` for good."""
        if condition.is_constant:
            return one(condition.value)
        trial = replace(self, effects=[])
        try:
            result = both(trial)
        except ModelError as error:
            if isinstance(error, UndeclaredError) or not self.model.parameters.can_know(condition):
                raise
            return one(self.model.parameters.known(condition).value)
        self.effects.extend(trial.effects)
        return result

    def _conditional(self, node: tree.Conditional) -> Value:
        condition = self.condition(node.condition)

        def both(context: Context) -> Value:
            then = context.under(condition).value(node.then)
            otherwise = context.under(algebra.invert(condition)).value(node.otherwise)
            sides = list(zip(*values.pairs(then, otherwise), strict=True))
            if sides and condition.level is Level.PARAMETER:
                require_same_states(*sides)
            return values.each(lambda a, b: algebra.choose(condition, a, b), then, otherwise)

        return self.either_way(
            condition, both, lambda c: self.value(node.then if c else node.otherwise)
        )

    def _operate(self, operator: str, left: Value, operand: tree.Node) -> Value:
        if operator in ("and", "or") and isinstance(left, Expr):
            # `i <= n and x[i] > 0` must not look at x[n + 1].
            undecided = left if operator == "and" else algebra.invert(left)
            if values.scalar(undecided, BOOLEAN).equals(False):
                return left
            return values.operate(
                operator, left, (self if self.events else self.under(undecided)).value(operand)
            )
        right = self.value(operand)
        if overloads.has_records(left, right):
            return overloads.operate(self, operator, left, right)
        if operator[0] not in "<>=":
            return values.operate(operator, left, right)
        values.check_comparable(left, right)
        if UNDEFINED in (left, right):
            self.act("error", TRUE, constant("an undefined value is compared"))
        elif left.type is STRING and not (left.is_constant and right.is_constant):
            if not all(map(self.model.parameters.can_know, (left, right))):
                raise unsupported("comparing Strings that change")
            left, right = map(self.model.parameters.known, (left, right))
        if operator in ("==", "<>"):
            truth = algebra.equal(left, right)
        else:
            ordered = (left, right) if operator in (">", "<=") else (right, left)
            truth = self.hold(algebra.greater(*ordered))
        return algebra.invert(truth) if operator in ("<>", "<=", ">=") else truth

    def _matrix(self, rows: list[list[Value]]) -> Value:
        rank = max(2, *(len(values.shape_of(item)) for row in rows for item in row))
        joined = [values.concatenated(1, [values.promoted(x, rank) for x in row]) for row in rows]
        return values.concatenated(0, joined)

    def _range(self, node: tree.Range) -> Value:
        parts = [self.value(part) for part in (node.start, node.step or tree.Literal(1), node.stop)]
        values.check_comparable(parts[0], parts[2])
        if node.step or parts[0].type is STRING:
            parts = list(map(values.number, parts))
        start, step, stop = map(self.model.parameters.known, parts)
        type = REAL if REAL in (start.type, step.type, stop.type) else start.type
        if not step.value or not math.isfinite(span := (stop.value - start.value) / step.value):
            raise ModelError("a range needs finite bounds, and a step other than zero")
        (count,) = values.affordable((max(math.floor(span + 1e-10) + 1, 0),))
        return values.shaped(
            [constant(start.value + i * step.value, type) for i in range(count)], (count,)
        )

    def _comprehension(self, item: tree.Node, iterators: list[tuple[str, tree.Node]]) -> Value:
        if not iterators:
            return self.value(item)
        *inner, outermost = iterators
        return values.stacked([c._comprehension(item, inner) for c in self.iterate(*outermost)])

    def subscripted(
        self, array: Value, nodes: Sequence[tree.Node], read: Callable[[Value], Value] = lambda x: x
    ) -> Value:
        """Part of an array. Elements pass through `read` before a changing index picks one."""
        shape = values.shape_of(array)
        if len(nodes) > len(shape):
            raise ModelError(f"too many subscripts for {values.describe(array)}")
        indices = [
            None if isinstance(node, tree.Colon) else replace(self, end=size).value(node)
            for node, size in zip(nodes, shape, strict=False)
        ]
        return self._indexed(array, indices, read)

    def _indexed(self, array: Value, indices: list[Value], read: Callable[[Value], Value]) -> Value:
        if not indices:
            return read(array)
        index, *rest = indices
        size = len(array)
        if index is None or values.shape_of(index):
            chosen = map(constant, range(1, size + 1)) if index is None else index
            parts = [self._indexed(array, [each, *rest], read) for each in chosen]
            kept = [
                n
                for n, i in zip(array.shape[1:], [*rest, *[None] * array.ndim], strict=False)
                if i is None
            ]
            return values.stacked(parts) if parts else values.shaped([], (0, *kept))
        if not isinstance(index, Expr) or index.type in (REAL, STRING):
            raise ModelError(f"a subscript must be an Integer, not {values.describe(index)}")
        if self.model.parameters.counts(index):
            index = self.model.parameters.known(index)
        if index.type is BOOLEAN:
            index = algebra.choose(index, constant(2), constant(1))
        if index.is_constant and 1 <= index.value <= size:
            return self._indexed(array[index.value - 1], rest, read)
        # In a function, a fault is one only if the branch that holds it is taken.
        if not size or (index.is_constant and (self.frame is None or self.guard is TRUE)):
            raise ModelError(f"the subscript {index.value} is outside 1:{size}")
        outside = algebra.either(
            algebra.greater(constant(1), index), algebra.greater(index, constant(size))
        )
        self.act("error", outside, constant(f"a subscript is outside 1:{size}"))
        options = [self._indexed(part, rest, read) for part in array]
        if not isinstance(values.elements(options[0])[0], Expr | values.Record):
            raise unsupported("a changing subscript on an array of components")
        return values.each(lambda *items: algebra.select(index, *items), *options)


def require_same_states(first: Sequence[Expr], second: Sequence[Expr]) -> None:
    """Branches that differentiate other variables make other models."""
    rates = [
        {each for each in symbols(*side) if isinstance(each, Variable) and each.integral}
        for side in (first, second)
    ]
    if rates[0] != rates[1]:
        raise unsupported("branches with different states that an initial equation chooses between")
