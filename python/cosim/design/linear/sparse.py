"""The Jacobians of large models as sparse matrices, and solving with them."""

from __future__ import annotations

import contextlib
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, splu

from cosim.fmi.bound_calls import Array
from cosim.fmi.differences import CENTRAL_STEP
from cosim.fmi.dynamics import MOST_DENSE_STATES, Dynamics

# Of the sum of a row's terms: by how much a slope along all states may miss what the entries give.
_STRUCTURE_TOLERANCE = 1e-6
_DENSE_SHARE = 0.05
# For matrices whose rows are of size 1.
_LEAST_PIVOT, _DAMPING = 1e-10, 1e-9


class Jacobians:
    """By all entries of the point. In a large model, states that act on no value in common take one
    evaluation together, once a test has borne out what the FMU declares of that."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._columns = dynamics.declared_columns() if dynamics.is_large else None

    def at(self, point: Array, step: float | None = None) -> tuple[Array, Any]:
        """The values and their Jacobian. With a relative `step`, it is from finite differences."""
        dynamics, n = self._dynamics, self._dynamics.n
        if not dynamics.is_large and step is None:
            values, dense = dynamics.linearize(point)
            return values, sparse.csc_array(dense)
        values, first = dynamics.evaluate(point), n if dynamics.is_large else 0
        sizes = dynamics.sizes(point)[:n]

        def along(direction: Array) -> Array:
            return dynamics.slope_along(point, values, direction, step)

        by_states = self._by_states(along, sizes, values) if first else (len(values), 0)
        rest = dynamics.differences(point, values, range(first, len(point)), step or CENTRAL_STEP)
        return values, sparse.hstack([sparse.csc_array(by_states), sparse.csc_array(rest)], "csc")

    def _by_states(self, along: Callable[[Array], Array], sizes: Array, values: Array) -> Any:
        rows: list[Any] = [None] * len(sizes)
        entries: list[Any] = [None] * len(sizes)
        groups = _groups(self._columns) if self._columns else ([i] for i in range(len(sizes)))
        for group in groups:
            direction = np.zeros(len(sizes))
            direction[group] = sizes[group]
            slopes = along(direction)
            for i in group:
                own = self._columns[i] if self._columns and len(group) > 1 else slopes.nonzero()[0]
                rows[i], entries[i] = np.asarray(own, np.int32), slopes[own] / sizes[i]
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        parts = np.concatenate(entries), np.concatenate(rows), starts
        jacobian = sparse.csc_array(parts, (len(values), len(sizes)))
        if self._columns:
            direction = sizes * np.random.default_rng(0).uniform(0.5, 1, len(sizes))
            allowed = _STRUCTURE_TOLERANCE * (abs(jacobian) @ direction + 1e-2 * abs(values))
            if (abs(along(direction) - jacobian @ direction) > allowed).any():
                self._columns = None
                return self._by_states(along, sizes, values)
        return jacobian


def _groups(columns: list[list[int]]) -> Iterator[list[int]]:
    """Each column joins the first group with which it shares no row."""
    groups: dict[int, list[int]] = {}
    taken: dict[int, int] = {}  # by row, a bit for each group that has it
    for column, rows in enumerate(columns):
        barred = 0
        for row in rows:
            barred |= taken.get(row, 0)
        free = ~barred & (barred + 1)
        groups.setdefault(free.bit_length(), []).append(column)
        taken.update((row, taken.get(row, 0) | free) for row in rows)
    return iter(groups.values())


def _is_sparse(matrix: Any) -> bool:
    return bool(matrix.nnz <= _DENSE_SHARE * math.prod(matrix.shape))


def _solver(matrix: Any) -> Callable[[Array], Array] | None:
    """None unless the matrix is square and clearly regular."""
    if matrix.shape[0] != matrix.shape[1]:
        return None
    if _is_sparse(matrix):
        with contextlib.suppress(RuntimeError):  # it is singular
            factors = splu(matrix.tocsc())
            return factors.solve if abs(factors.U.diagonal()).min() > _LEAST_PIVOT else None
        return None
    with warnings.catch_warnings(action="ignore", category=scipy.linalg.LinAlgWarning):
        dense = scipy.linalg.lu_factor(matrix.toarray("F"), overwrite_a=True)
    solve = functools.partial(scipy.linalg.lu_solve, dense, check_finite=False)
    return solve if abs(dense[0].diagonal()).min() > _LEAST_PIVOT else None


def is_regular(a: Array) -> bool:
    matrix = sparse.csr_array(a)
    sizes = abs(matrix).sum(axis=1)
    return bool(sizes.all() and _solver(matrix / sizes[:, None]))


def pseudo_inverse(matrix: Any) -> Any:
    """Something whose product with b is the shortest x of those that bring `matrix @ x` nearest."""
    m, n = matrix.shape
    if solve := _solver(matrix):
        return LinearOperator((n, m), solve, dtype=float)
    if not _is_sparse(matrix):
        return np.linalg.pinv(matrix.toarray(), _LEAST_PIVOT)
    corners = _DAMPING * sparse.eye_array(n), -_DAMPING * sparse.eye_array(m)
    damped = splu(sparse.block_array([[corners[0], matrix.T], [matrix, corners[1]]], format="csc"))
    return LinearOperator((n, m), lambda b: damped.solve(np.pad(b, (n, 0)))[:n], dtype=float)


def resolvent(a: Array, b: Array) -> Callable[[complex], Any]:
    """(s I - a)^-1 b as a function of s. At a pole it raises LinAlgError."""
    if len(a) <= MOST_DENSE_STATES or not _is_sparse(matrix := sparse.csc_array(a)):
        return lambda s: np.linalg.solve(s * np.eye(len(a)) - a, b)

    def at(s: complex) -> Any:
        try:
            return splu((s * sparse.eye_array(len(a)) - matrix).tocsc()).solve(b.astype(complex))
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None

    return at
