"""The steady state of a whole system, by Newton's method, which also finds an unstable one."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Sequence

import numpy as np

from cosim.design.linear.matrices import Matrix, reached
from cosim.design.loops.block_piece import BlockPiece
from cosim.design.loops.piece import Piece
from cosim.errors import CosimError
from cosim.spool import Floats

_MOST_ITERATIONS = 50
_HALVINGS = 7
_TOLERANCE = 1e-9
_RANK_TOLERANCE = 1e-10


def bring_to_rest(pieces: Sequence[Piece], wanted: Collection[str]) -> str:
    """Moves all that acts on the `wanted` pieces. On failure, names the furthest from rest."""
    for piece in pieces:
        piece.move(piece.point)
    # First with blocks that have no limits, between which the search could swing for ever.
    starts = [piece.point for piece in pieces]
    straight = [_Straight(each) if isinstance(each, BlockPiece) else each for each in pieces]
    with contextlib.suppress(CosimError):
        if not _search(straight, wanted):
            starts = [piece.point for piece in straight]
    _move(pieces, starts)
    return _search(pieces, wanted)


def _move(pieces: Sequence[Piece], points: Sequence[Floats]) -> None:
    for piece, point in zip(pieces, points, strict=True):
        if not np.array_equal(point, piece.point):
            piece.move(point)


def _search(pieces: Sequence[Piece], wanted: Collection[str]) -> str:
    for iteration in range(_MOST_ITERATIONS):
        equations = _Equations(pieces, wanted)
        errors = abs(equations.residual([piece.values for piece in pieces], equations.points))
        rests = errors.max(initial=0) <= _TOLERANCE
        # Newton's method cannot see a limit coming, nor the end of a windup.
        points = [] if rests else equations.next_points(boldly=iteration % 20 >= 14)
        points = points or [
            each.drifted() if each.name in wanted else each.point for each in pieces
        ]
        if all(point is piece.point for piece, point in zip(pieces, points, strict=True)):
            if rests:
                return ""
            break
        _move(pieces, points)
    return pieces[int(equations.owners[errors.argmax()]) if len(errors) else 0].name


class _Straight(Piece):
    """Another piece, with the slopes that it has now."""

    def __init__(self, piece: Piece) -> None:
        super().__init__(piece.name, piece.inputs, piece.outputs)
        self.point, self.sizes = piece.point, piece.sizes
        self.values, self.jacobian = piece.values, piece.jacobian

    def evaluate(self, point: Floats) -> Floats:
        return self.values + self.jacobian @ (point - self.point)

    def move(self, point: Floats) -> None:
        self.values, self.point = self.evaluate(point), point


class _Equations:
    """One for each entry of the pieces' points: a state rests, and an input equals its source."""

    def __init__(self, pieces: Sequence[Piece], wanted: Collection[str]) -> None:
        self._pieces, self.points = pieces, [piece.point for piece in pieces]
        self._ends = np.cumsum([0, *map(len, self.points)])
        self._places = {
            signal: (number, piece.order + row)
            for number, piece in enumerate(pieces)
            for row, signal in enumerate(piece.outputs)
        }
        jacobian, seeds = self._jacobian(), np.zeros(self._ends[-1], bool)
        for piece, end in zip(pieces, self._ends[1:], strict=True):
            if piece.name in wanted:
                first, middle = end - len(piece.point), end - len(piece.inputs)
                seeds[first:middle], seeds[middle:end] = piece.unwinding(), True
        if not seeds.any():  # a system without loops
            seeds[:] = True
        # A totaliser, or an integral that winds up behind a limit, never rests and does no harm.
        self._kept = reached(jacobian.T != 0, seeds)
        self.owners = np.repeat(np.arange(len(pieces)), np.diff(self._ends))[self._kept]
        self._sizes = np.concatenate([[], *(piece.sizes for piece in pieces)])[self._kept]
        self._matrix = jacobian[np.ix_(self._kept, self._kept)] * self._sizes
        # Each equation is judged against the size of its own terms, whatever its unit.
        self._terms = np.ones(len(self._sizes))
        self._first = self.residual([piece.values for piece in pieces], self.points)
        self._terms = np.maximum(abs(self._matrix).sum(axis=1), abs(self._first))
        self._terms[self._terms == 0] = 1

    def _jacobian(self) -> Matrix:
        pieces, ends = self._pieces, self._ends
        jacobian = np.zeros((ends[-1], ends[-1]))
        for piece, first, end in zip(pieces, ends, ends[1:], strict=False):
            jacobian[first : first + piece.order, first:end] = piece.jacobian[: piece.order]
            for row, signal in enumerate(piece.inputs, first + piece.order):
                assert signal.link
                number, place = self._places[signal.link.source]
                source = signal.link.factor * pieces[number].jacobian[place]
                jacobian[row, ends[number] : ends[number + 1]] = source
                jacobian[row, row] -= 1
        return jacobian

    def residual(self, values: Sequence[Floats], points: Sequence[Floats]) -> Floats:
        rows: list[float] = []
        for piece, own, point in zip(self._pieces, values, points, strict=True):
            rows += own[: piece.order].tolist()
            for signal, value in zip(piece.inputs, point[piece.order :], strict=True):
                assert signal.link
                number, place = self._places[signal.link.source]
                rows.append(signal.link.factor * values[number][place] + signal.link.offset - value)
        residual: Floats = np.array(rows)[self._kept] / self._terms
        return residual

    def next_points(self, *, boldly: bool) -> list[Floats]:
        """After a share of Newton's step that makes the next one shorter.

        At a limit there may be none, and the longest that can be evaluated gets past it. That is
        also what is taken `boldly`, to leave a search that creeps along a limit.
        """
        matrix = self._matrix / self._terms[:, None]
        columns = abs(matrix).max(axis=0)
        columns[columns == 0] = 1
        inverse = np.linalg.pinv(matrix / columns, _RANK_TOLERANCE)
        step = -inverse @ (self._first / self._terms)
        if abs(step).max() < _TOLERANCE * abs(self._first / self._terms).max() * 1e3:
            return []
        change, longest = np.zeros(len(self._kept)), list[Floats]()
        change[self._kept] = step / columns * self._sizes
        for halvings in range(_HALVINGS):
            parts = np.split(change / 2**halvings, self._ends[1:-1])
            pairs = zip(self._pieces, parts, strict=True)
            points = [piece.within_bounds(piece.point + part) for piece, part in pairs]
            with contextlib.suppress(CosimError), np.errstate(all="ignore"):
                values = [each.evaluate(at) for each, at in zip(self._pieces, points, strict=True)]
                rest = inverse @ self.residual(values, points)
                if rest @ rest < (np.inf if boldly else step @ step):
                    return points
                longest = longest or (points if np.isfinite(rest).all() else [])
        return longest
