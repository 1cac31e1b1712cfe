"""What the equations tell of the sizes of states that have no nominal."""

from __future__ import annotations

import math
from collections.abc import Mapping

from cosim.modelica.embedded.back.program import Program
from cosim.modelica.embedded.back.sorting import Assignment
from cosim.modelica.embedded.symbolic.expr import REAL, Expr, Level, Symbol, symbols, walk

_TINY = 1e-9
"""The solver resolves a larger state by itself."""
_VANISHING = 1e-30
_LONGEST_CHAIN = 4
_MOST_OPERATIONS = 300
"""Of one rate that are looked at. Each may reach a sum over the whole plant."""
_SIZE_KEEPING = ("+", "-", "neg", "abs", "min", "max", "real")
_PROPORTIONAL = ("*", "scaled")


def nominals(program: Program) -> list[float]:
    """Of the states. Zero leaves it to the start value, and a negative one is a guess for a state
    that starts at 0."""
    system = program.system
    values: dict[Expr, Expr] = {
        step.variable: step.value for step in program.steps if isinstance(step, Assignment)
    }
    given = {each: program.starts.nominal(each) for each in system.states}
    starts = {each: system.default(program.starts.source(each)[0].start) for each in given}
    empty = [each for each in given if starts[each].equals(0) and not given[each]]
    sizes: dict[Expr, float] = {each: abs(starts[each].value) or given[each] for each in given}
    for _ in range(_LONGEST_CHAIN if empty else 0):
        rates = _sizes([each.der() for each in empty], values, sizes, program)
        found: dict[Expr, float] = {
            x: rates[x.der()] if rates[x.der()] < _TINY else 1.0 for x in empty
        }
        sizes |= found
        if all(size == 1 for size in found.values()):
            break
    guesses = {each: -sizes[each] for each in empty if sizes[each] < _TINY}
    return [
        given[each]
        or guesses.get(each)
        or (_VANISHING if _breeds(each, each.der(), values) else 0.0)
        for each in given
    ]


def _sizes(
    roots: list[Expr], values: Mapping[Expr, Expr], known: Mapping[Expr, float], program: Program
) -> dict[Expr, float]:
    """Orders of magnitude, in which nothing cancels. What is not known counts as 1."""
    sizes = dict(known)
    for expr in _inlined(roots, values, sizes):
        args = [sizes.get(each, 1.0) for each in expr.args]
        if expr in values:
            size = sizes[values[expr]]
        elif expr.type is not REAL:
            size = 1.0
        elif expr.level <= Level.PARAMETER:
            size = abs(program.system.default(expr).value)
        elif expr.op in _SIZE_KEEPING or expr.op in ("if", "select"):
            size = max(args[expr.op in ("if", "select") :])
        elif expr.op in _PROPORTIONAL:
            size = args[0] * args[1]
        elif expr.op == "/":
            size = args[0] / (args[1] or 1)
        else:
            size = math.sqrt(args[0]) if expr.op == "sqrt" else 1.0
        sizes[expr] = size if math.isfinite(size) else 1.0
    return sizes


def _inlined(
    roots: list[Expr], values: Mapping[Expr, Expr], known: Mapping[Expr, float]
) -> list[Expr]:
    """The expressions under `roots`, operands first, also by way of the variables' values."""
    order: dict[Expr, None] = dict.fromkeys(known)

    def operands(expr: Expr) -> tuple[Expr, ...]:
        return () if expr.level <= Level.PARAMETER else expr.args

    def visit(exprs: list[Expr]) -> None:
        for expr in walk(exprs, order, operands):
            if expr in values and expr not in order:
                visit([values[expr]])
            order[expr] = None

    visit(roots)
    return list(order)[len(known) :]


def _breeds(state: Symbol, rate: Expr, values: Mapping[Expr, Expr]) -> bool:
    """Whether the rate is the state times something that varies, as for a culture. It may all but
    vanish and then grow again, so only its relative error counts."""
    results: dict[Expr, bool] = {state: True}
    varies = False

    def has_factor(expr: Expr) -> bool:
        nonlocal varies
        if expr not in results:
            results[expr] = False
            if len(results) > _MOST_OPERATIONS:
                return False
            args = expr.args
            if expr in values:
                results[expr] = has_factor(values[expr])
            elif expr.op in ("+", "-", "neg", "if"):
                results[expr] = all(x.equals(0) or has_factor(x) for x in args[expr.op == "if" :])
            elif expr.op in _PROPORTIONAL:
                results[expr] = any(map(has_factor, args))
            elif expr.op == "/":  # x/abs(x) reaches zero in a finite time
                divides = args[1].op != "+" and state in symbols(args[1])
                results[expr] = not (divides or has_factor(args[1])) and has_factor(args[0])
            others = (x for x in args if not results.get(x) and x.level > Level.PARAMETER)
            varies |= results[expr] and any(others)
        return results[expr]

    return has_factor(rate) and varies
