"""Evaluating parameters while the model is built, which makes them structural."""

from __future__ import annotations

from collections.abc import Callable

from cosim.modelica.embedded.external.calls import External
from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.symbolic.algebra import Substitution
from cosim.modelica.embedded.symbolic.expr import (
    REAL,
    UNDEFINED,
    Expr,
    Level,
    Symbol,
    node,
    symbols,
    walk,
)
from cosim.modelica.embedded.symbolic.flat import Variable


class Parameters:
    def __init__(self, complete: Callable[[Variable], None]) -> None:
        self._complete = complete
        self._substitute = Substitution(rewrite=self._evaluate)
        self._open: set[Variable] = set()
        self.eager: set[Expr] = set()
        """Those annotated with Evaluate = true."""

    def known(self, expr: Expr) -> Expr:
        """The value of an expression, whose parameters can then no longer be set."""
        if not expr.is_constant:
            if not self.can_know(expr):
                raise unsupported(
                    "a size, range or structure that changes or is found during a run"
                )
            expr = self._substitute(expr)
            if not expr.is_constant:
                raise unsupported("a loop over impure functions where its result shapes the model")
        if expr is UNDEFINED:
            raise ModelError("this value is undefined: look for a division by zero or the like")
        return expr

    def can_know(self, expr: Expr) -> bool:
        pending, seen = [expr], set()
        while pending:
            if pending[-1].level > Level.PARAMETER:
                return False
            for symbol in walk([pending.pop()]):
                if isinstance(symbol.value, External) and symbol.value.has_objects:
                    return False
                if not isinstance(symbol, Symbol):
                    continue
                assert isinstance(symbol, Variable)
                self._complete(symbol)
                if symbol.binding is None:
                    return False
                if symbol not in seen:
                    seen.add(symbol)
                    pending.append(symbol.binding)
        return True

    def counts(self, expr: Expr) -> bool:
        """Whether it is made of Integer and like parameters, which are there to shape a model."""
        if expr.level is not Level.PARAMETER:
            return False
        return all(each.type is not REAL for each in symbols(expr)) and self.can_know(expr)

    def folded(self, expr: Expr) -> Expr:
        """The value, if that takes no parameter from the user. Otherwise the expression."""
        if (
            expr.level is Level.PARAMETER
            and all(
                each in self.eager or (isinstance(each, Variable) and each.structural)
                for each in symbols(expr)
            )
            and self.can_know(expr)
        ):
            return self.known(expr)
        return expr

    def _evaluate(self, expr: Expr) -> Expr:
        if expr.op == "call" and isinstance(expr.value, External):
            with expr.value.signature.place:
                return node("values", expr.value.evaluated(expr.args[1:]), REAL)
        if not isinstance(expr, Variable):
            return expr
        if expr in self._open:
            raise ModelError(f"the value of {expr.name} depends on itself", expr.place)
        assert expr.binding is not None
        self._open.add(expr)
        try:
            expr.binding = self._substitute(expr.binding)
        finally:
            self._open.remove(expr)
        expr.structural = True
        return expr.binding
