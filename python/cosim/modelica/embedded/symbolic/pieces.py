"""Long sums in pieces, so that no step is long, and no row of a Jacobian."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cosim.modelica.embedded.problems import Place
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import REAL, Expr, Level, walk
from cosim.modelica.embedded.symbolic.flat import Variable

LONG = 40
"""An equation with more symbols that move is taken apart."""
_PIECE = 8
# Not `if`: what stands in the branch that is not taken may be undefined.
_ARITHMETIC = {"+", "-", "*", "/", "neg", "min", "max", "abs", "pow", *algebra.ELEMENTARY}


class Piece(Variable):
    """A part of an expression. Unlike other helpers, it has a slope that others need."""

    @property
    def is_helper(self) -> bool:
        return False


def is_long(needs: Sequence[Expr]) -> bool:
    return len(needs) > LONG and sum(each.level is Level.CONTINUOUS for each in needs) > LONG


class Pieces:
    """The operations keep their order, and so the result keeps its rounding."""

    def __init__(self, kind: type[Variable] = Piece) -> None:
        self._kind = kind
        self._short: dict[Expr, Expr] = {}
        self._leaves: dict[Expr, frozenset[Expr]] = {}

    def shorten(
        self, root: Expr, whole: Variable, place: Place
    ) -> tuple[Expr, list[tuple[Variable, Expr]]]:
        """What is left of `root`, and the pieces that are new, each after those that it needs."""
        new: list[tuple[Variable, Expr]] = []
        for expr in walk([root], self._short, _operands):
            args = [self._short[each] for each in _operands(expr)]
            short = algebra.rebuild(expr, args) if args else expr
            leaves = frozenset().union(*(self._leaves[each] for each in args))
            if len(leaves) >= _PIECE and expr is not root:
                piece = self._kind(f"a part of {whole.name}", REAL, Level.CONTINUOUS, place)
                new.append((piece, short))
                short, args = piece, []
            if not args and short.level is Level.CONTINUOUS:
                leaves = frozenset([short])
            self._short[expr], self._leaves[short] = short, leaves
        return self._short[root], new


def _operands(expr: Expr) -> Iterable[Expr]:
    is_open = expr.op in _ARITHMETIC and expr.type is REAL and expr.level is Level.CONTINUOUS
    return expr.args if is_open else ()
