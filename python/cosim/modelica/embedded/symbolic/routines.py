"""Calls: large expressions that are written once, however often they are used.

A call's first operand is its guard. Where that is false nothing runs, and the results are zero.
They are taken apart by `item`. The derivative of a call is again a call.
"""

from __future__ import annotations

import functools
import weakref
from collections.abc import Iterable, Sequence
from functools import cached_property

from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.algebra import Substitution
from cosim.modelica.embedded.symbolic.calculus import Tangent
from cosim.modelica.embedded.symbolic.expr import (
    FALSE,
    REAL,
    STRING,
    TRUE,
    Expr,
    Level,
    Symbol,
    Type,
    constant,
    node,
    symbols,
    walk,
)

_MOST_INLINED = 30
"""Operations in one result. Sorting, hoisting and events see into what is inlined."""
_MOST_OPENED = 2000
"""Operations in all the calls of a model that is small enough to need none."""


class Callee:
    """What a call runs."""

    types: tuple[Type, ...]
    """Of the results."""
    size: float
    """The operations of one call. Infinite if it may loop or fail."""
    lowest_level = Level.CONSTANT
    once = False
    """It acts on something, so it is called for one place in the model, and not repeated."""

    def call(self, guard: Expr, *args: Expr) -> Expr:
        if guard is FALSE:
            zeros = (constant("" if type is STRING else 0, type) for type in self.types)
            return node("values", tuple(zeros), REAL)
        level = max((arg.level for arg in args), default=Level.CONSTANT)
        if level <= Level.PARAMETER and self.size < float("inf"):
            guard = TRUE  # so that the results stay parameters
        known = guard is TRUE and all(arg.is_constant for arg in args)
        if known and (results := self.folded(args)) is not None:
            return node("values", results, REAL)
        return node("call", (guard, *args), REAL, self, max(level, guard.level, self.lowest_level))

    def folded(self, args: tuple[Expr, ...]) -> tuple[Expr, ...] | None:
        """The results for constant arguments, unless they are left to the run."""
        raise NotImplementedError

    def along(self, guard: Expr, args: Sequence[Expr], changes: Sequence[Expr], at: int) -> Expr:
        """The change of one result, for the `changes` of the arguments."""
        raise NotImplementedError


class Routine(Callee):
    """Expressions of `inputs`. Equal routines are one object."""

    def __init__(self, inputs: tuple[Symbol, ...], outputs: tuple[Expr, ...]) -> None:
        self.inputs, self.outputs = inputs, outputs
        self.types = tuple(each.type for each in outputs)
        self.body = walk(outputs)
        self.size = sum(map(_cost, self.body))
        self._folded: dict[tuple[Expr, ...], tuple[Expr, ...]] = {}

    def results(self, args: Sequence[Expr], guard: Expr = TRUE) -> tuple[Expr, ...]:
        return tuple(map(putting_in(zip(self.inputs, args, strict=True), guard), self.outputs))

    def folded(self, args: tuple[Expr, ...]) -> tuple[Expr, ...]:
        if args not in self._folded:
            self._folded[args] = self.results(args)
        return self._folded[args]

    @cached_property
    def _tangents(self) -> tuple[list[Expr], list[Expr]]:
        changes: dict[Expr, Expr] = {each: Symbol("change") for each in self.inputs}
        tangent = _Directional(changes.__getitem__)
        return list(changes.values()), outlined([tangent(each) for each in self.outputs])

    def along(self, guard: Expr, args: Sequence[Expr], changes: Sequence[Expr], at: int) -> Expr:
        own, tangents = self._tangents
        pairs = zip((*self.inputs, *own), (*args, *changes), strict=True)
        return putting_in(pairs, guard)(tangents[at])

    @cached_property
    def small_parts(self) -> list[Expr]:
        sizes: dict[Expr, int] = {}
        for expr in self.body:
            sizes[expr] = bool(expr.args) + sum(sizes[arg] for arg in expr.args)
        return [each for each in self.body if 0 < sizes[each] <= _MOST_INLINED]


class Recursion(Callee):
    """A routine that calls itself. It is used before it is defined, and is never inlined."""

    size, lowest_level = float("inf"), Level.PARAMETER

    def __init__(self, types: tuple[Type, ...]) -> None:
        self.types = types
        self.routine: Routine | None = None
        self._tangent: Recursion | None = None

    def define(self, inputs: Sequence[Symbol], outputs: Iterable[Expr]) -> None:
        own = tuple(position(at, each.type) for at, each in enumerate(inputs))
        close = Substitution(dict(zip(inputs, own, strict=True)))
        self.routine = Routine(own, tuple(map(close, outputs)))

    def folded(self, args: tuple[Expr, ...]) -> tuple[Expr, ...] | None:
        return self.routine.folded(args) if self.routine else None

    def along(self, guard: Expr, args: Sequence[Expr], changes: Sequence[Expr], at: int) -> Expr:
        if self._tangent is None:
            assert self.routine
            self._tangent = Recursion((REAL,) * len(self.types))
            own: dict[Expr, Symbol] = {each: Symbol("change") for each in self.routine.inputs}
            tangents = map(_Directional(own.__getitem__), self.routine.outputs)
            self._tangent.define((*self.routine.inputs, *own.values()), tangents)
        return algebra.item(self._tangent.call(guard, *args, *changes), at)


class _Directional(Tangent):
    """Inside a routine nothing is remembered, so one call had better serve for all arguments."""

    def of_result(self, result: Expr, changes: Sequence[Expr]) -> Expr:
        call = result.args[0]
        change: Expr = call.value.along(call.args[0], call.args[1:], changes[1:], result.value)
        return change


def _cost(expr: Expr) -> float:
    if expr.op == "call":
        return float(1 + expr.value.size)
    return float("inf") if expr.op == "loop" else bool(expr.args)


def putting_in(pairs: Iterable[tuple[Expr, Expr]], guard: Expr) -> Substitution:
    """Replaces symbols in code that is to run only under `guard`."""

    def guarded(expr: Expr) -> Expr:
        if expr.op != "call":
            return expr
        return algebra.rebuild(expr, [algebra.both(guard, expr.args[0]), *expr.args[1:]])

    return Substitution(dict(pairs), None if guard is TRUE else guarded)


def outlined(exprs: Sequence[Expr]) -> list[Expr]:
    """The same values, with the large ones behind calls.

    Those of the same symbols share a call, so that none seems to depend on more than it does.
    """
    bits: dict[Expr, int] = {}
    for at, expr in enumerate(walk(exprs)):
        bits[expr] = 1 << at if isinstance(expr, Symbol) else 0
        for arg in expr.args:
            bits[expr] |= bits[arg]
    groups: dict[object, dict[Expr, None]] = {}
    for expr in filter(_is_large, exprs):
        groups.setdefault(expr if expr.type is STRING else bits[expr], {})[expr] = None
    items: dict[Expr, Expr] = {}
    for group in groups.values():
        args = symbols(*group)
        inputs = tuple(position(at, each.type) for at, each in enumerate(args))
        outputs = tuple(map(Substitution(dict(zip(args, inputs, strict=True))), group))
        routine = _routines.get(outputs) or _routines.setdefault(outputs, Routine(inputs, outputs))
        call = routine.call(TRUE, *args)
        items |= {expr: algebra.item(call, at) for at, expr in enumerate(group)}
    return [items.get(each, each) for each in exprs]


_routines: weakref.WeakValueDictionary[tuple[Expr, ...], Routine] = weakref.WeakValueDictionary()


class Position(Symbol):
    """An input of closed code."""


@functools.cache
def position(at: int, type: Type) -> Symbol:
    """It is shared, so that equal code is found equal."""
    return Position(f"input {at}", type)


def _is_large(root: Expr) -> bool:
    seen: set[Expr] = set()
    pending = [root]
    while pending and len(seen) <= _MOST_INLINED:
        expr = pending.pop()
        if expr.op == "loop":  # only a call can be put under a guard
            return True
        if expr.args and expr not in seen:
            seen.add(expr)
            pending += expr.args
    return len(seen) > _MOST_INLINED


def opening(roots: Iterable[Expr]) -> Substitution | None:
    """Inlines the routines under `roots`, if there are any and they are small all together."""
    sizes = [each.value.size for each in walk(roots) if each.op == "call"]
    if not 0 < sum(size for size in sizes if size < float("inf")) <= _MOST_OPENED:
        return None

    def opened(expr: Expr) -> Expr:
        if expr.op != "call" or expr.value.size > _MOST_OPENED:
            return expr
        return node("values", tuple(map(inline, expr.value.results(expr.args[1:]))), REAL)

    inline = Substitution(rewrite=opened)
    return inline


def with_small_parts(roots: Iterable[Expr]) -> list[Expr]:
    """As `walk`, and also the small expressions inside the routines, such as their conditions."""
    found = dict.fromkeys(walk(roots))
    pending = list(found)
    for expr in pending:
        if expr.op == "call" and isinstance(routine := expr.value, Routine):
            put_in = putting_in(zip(routine.inputs, expr.args[1:], strict=True), expr.args[0])
            parts = walk(map(put_in, routine.small_parts), found)
            found |= dict.fromkeys(parts)
            pending += parts
    return pending
