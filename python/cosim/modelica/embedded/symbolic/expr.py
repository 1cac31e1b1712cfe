"""Scalar expressions as a graph. Equal expressions are one object, so `is` compares them."""

from __future__ import annotations

import enum
import weakref
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from typing import Any


class Level(enum.IntEnum):
    """How often a value may change."""

    CONSTANT = 0
    PARAMETER = 1
    DISCRETE = 2
    CONTINUOUS = 3


@dataclass(frozen=True, eq=False)
class Type:
    name: str
    literals: tuple[tuple[str, str], ...] = ()
    """The names and descriptions of an enumeration, whose values count from 1."""
    is_object: bool = False
    """An external one, which is known by a number."""


REAL, INTEGER, BOOLEAN, STRING = map(Type, ("Real", "Integer", "Boolean", "String"))


class Expr:
    """An operation on `args`. `value` is the number of a constant, or data of the operation."""

    __slots__ = ("__weakref__", "args", "level", "op", "type", "value")

    def __init__(
        self, op: str, args: tuple[Expr, ...], type: Type, level: Level, value: Any = None
    ) -> None:
        self.op = op
        self.args = args
        self.type = type
        self.level = level
        self.value = value

    @property
    def is_constant(self) -> bool:
        return self.op == "const"

    def equals(self, number: float) -> bool:
        return self.op == "const" and bool(self.value == number)


class Symbol(Expr):
    """A named leaf."""

    __slots__ = ("name",)

    def __init__(self, name: str, type: Type = REAL, level: Level = Level.CONTINUOUS) -> None:
        super().__init__("symbol", (), type, level)
        self.name = name


_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()


def node(
    op: str, args: tuple[Expr, ...], type: Type, value: Any = None, level: Level | None = None
) -> Expr:
    """The expression as given, not simplified."""
    key = (op, args, type, value)
    found = _nodes.get(key)
    if found is None:
        if level is None:
            level = max([arg.level for arg in args], default=Level.CONSTANT)
        found = _nodes[key] = Expr(op, args, type, level, value)
    return found


def constant(value: bool | int | float | str, type: Type | None = None) -> Expr:
    if type is None:
        type = {bool: BOOLEAN, int: INTEGER, float: REAL, str: STRING}[value.__class__]
    return node("const", (), type, float(value) + 0.0 if type is REAL else value)


ZERO, ONE, UNDEFINED = constant(0.0), constant(1.0), constant(float("nan"))
TRUE, FALSE = constant(True), constant(False)
TIME = Symbol("time")
INITIAL = Symbol("initial()", BOOLEAN, Level.DISCRETE)
HOMOTOPY = Symbol("homotopy", REAL, Level.DISCRETE)
"""Goes from 0 to 1 during initialisation."""
STOP_TIME = Symbol("the stop time", REAL, Level.DISCRETE)


def walk(
    roots: Iterable[Expr],
    known: Container[Expr] = (),
    operands: Callable[[Expr], Iterable[Expr]] | None = None,
) -> list[Expr]:
    """Each expression under `roots` once, operands first. Those `known` are not entered."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    parents: list[Expr] = []
    pending = [iter(roots)]
    while pending:
        for expr in pending[-1]:
            if expr in seen or expr in known:
                continue
            seen.add(expr)
            if expr.args:
                parents.append(expr)
                pending.append(iter(operands(expr) if operands else expr.args))
                break
            order.append(expr)
        else:
            pending.pop()
            if parents:
                order.append(parents.pop())
    return order


def symbols(*roots: Expr) -> list[Symbol]:
    return [expr for expr in walk(roots) if isinstance(expr, Symbol)]
