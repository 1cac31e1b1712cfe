"""What the runtime needs of an algebraic loop beside its residuals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from cosim.modelica.embedded.back.graphs import reachable
from cosim.modelica.embedded.back.sorting import AlgebraicLoop, Needs
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.algebra import add, divide, multiply
from cosim.modelica.embedded.symbolic.calculus import smooth_operands
from cosim.modelica.embedded.symbolic.expr import REAL, Expr, Level, symbols, walk
from cosim.modelica.embedded.symbolic.routines import with_small_parts

_PERIODIC = ("sin", "cos", "tan")
_LARGEST_DIVISOR = 8
"""Operations in a divisor that is worth watching."""


def _size(expr: Expr) -> Expr:
    return algebra.function("abs", expr)


def term_sizes(loop: AlgebraicLoop) -> list[Expr]:
    """What the rounding error of each residual is in proportion to."""
    sizes: dict[Expr, Expr] = {each: _size(each) for each in loop.unknowns}
    seen: set[Expr] = set(loop.results)

    def measure(root: Expr) -> Expr:
        for expr in walk([root], seen, smooth_operands):
            seen.add(expr)
            if any(each in sizes for each in smooth_operands(expr)):
                sizes[expr] = _operation_size(expr, lambda x: sizes.get(x) or _size(x))
        return sizes.get(root) or _size(root)

    for step in loop.inner:
        if step.variable.type is REAL:
            sizes[step.variable] = measure(step.value)
    return list(map(measure, loop.residuals))


def _operation_size(y: Expr, size_of: Callable[[Expr], Expr]) -> Expr:
    a, b = y.args[0], y.args[-1]
    match y.op:
        case "+" | "-":
            return add(size_of(a), size_of(b))
        case "neg" | "abs":
            return size_of(a)
        case "*":
            return add(multiply(size_of(a), _size(b)), multiply(_size(a), size_of(b)))
        case "/":
            return divide(add(size_of(a), multiply(_size(y), size_of(b))), _size(b))
        case "log":
            return add(_size(y), divide(size_of(a), _size(a)))
        case "if":
            return algebra.choose(a, size_of(y.args[1]), size_of(b))
        case "call" | "loop":
            return y  # it stands for its results, which are measured by themselves
    return _size(y)


def landmarks(loop: AlgebraicLoop, values: Mapping[Expr, Expr], needs: Needs) -> list[Expr]:
    """Expressions that move far if a loop passes to another solution: its angles, and the signs of
    its divisors. `values` are those of the assignments before it."""
    results = set(loop.results)
    own = with_small_parts([*loop.residuals, *(each.value for each in loop.inner)])
    angles, divisors = _angles(own), (each.args[1] for each in own if each.op == "/")
    if results.isdisjoint(symbols(*angles)):
        angles = []
    else:
        before = reachable(loop.needs, needs)
        angles += _angles(with_small_parts(values[each] for each in values if each in before))
    signs = [
        algebra.function("sign", each)
        for each in dict.fromkeys(divisors)
        if len(parts := walk([each])) <= _LARGEST_DIVISOR and not results.isdisjoint(parts)
    ]
    return list(dict.fromkeys((*angles, *signs)))


def _angles(exprs: Iterable[Expr]) -> list[Expr]:
    return [x.args[0] for x in exprs if x.op in _PERIODIC and x.level is Level.CONTINUOUS]
