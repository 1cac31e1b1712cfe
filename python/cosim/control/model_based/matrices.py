"""The linear algebra that model-based blocks do at every sample."""

from __future__ import annotations

import daqp
import numpy as np
from scipy.linalg import lapack

from cosim.errors import SimulationError
from cosim.fmi.bound_calls import Array

_UNBOUNDED = 1e30


def solve_definite(matrix: Array, right: Array) -> Array:
    """Several times quicker than `numpy.linalg.solve` at these sizes."""
    solution: Array
    _, solution, failed = lapack.dposv(matrix, right)
    if failed:
        raise SimulationError("a covariance or cost matrix is no longer positive definite")
    return solution


def kalman_update(covariance: Array, c: Array, noise: Array) -> tuple[Array, Array]:
    """The gain, and the covariance after a measurement (Joseph's form, which stays definite)."""
    cross = c @ covariance
    gain = solve_definite(cross @ c.T + noise, cross).T
    kept = np.eye(len(covariance)) - gain @ c
    after = kept @ covariance @ kept.T + gain @ noise @ gain.T
    return gain, (after + after.T) / 2


def shortest(
    rows: Array, lower: Array, upper: Array, max_iterations: int = 1000
) -> tuple[Array, Array] | None:
    """The shortest z with lower <= rows z <= upper and the rows' multipliers, or None if the QP
    solver fails.

    Zero must not be feasible. Scaling makes the solver's tolerance independent of units.
    """
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    lower, upper = lower / norms, upper / norms
    scale = max(lower.max(), -upper.min())
    size = rows.shape[1]
    solution, _, status, found = daqp.solve(
        np.eye(size),
        np.zeros(size),
        np.ascontiguousarray(rows / norms[:, None]),
        np.minimum(upper / scale, _UNBOUNDED),
        np.maximum(lower / scale, -_UNBOUNDED),
        iter_limit=max_iterations,
        primal_tol=1e-9,
    )
    if status > 0 and np.isfinite(solution).all():
        return scale * solution, scale * found["lam"] / norms
    return None
