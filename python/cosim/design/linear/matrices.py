"""Linear systems as matrices: where they come from, and how they are sampled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.design.polynomials import Polynomial, coefficients, finite_array, padded, polynomial
from cosim.errors import InputError

Matrix = NDArray[np.float64]


class Matrices(NamedTuple):
    """dx/dt = a x + b u, or x(k+1) in its place, and y = c x + d u."""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix


def from_lists(a: Any, b: Any, c: Any, d: Any) -> Matrices:
    """Checks the shapes. A flat b is a column, a flat c a row, and d defaults to zeros."""
    a, b = np.atleast_2d(finite_array(a, "a")), np.atleast_1d(finite_array(b, "b"))
    b = b.reshape(-1, 1) if b.ndim == 1 and len(b) == len(a) else np.atleast_2d(b)
    c = np.atleast_2d(finite_array(c, "c"))
    states, inputs, outputs = len(a), b.shape[1], len(c)
    d = np.zeros((outputs, inputs)) if d is None else np.atleast_2d(finite_array(d, "d"))
    shapes = [(states, states), (states, inputs), (outputs, states), (outputs, inputs)]
    for name, matrix, shape in zip("abcd", (a, b, c, d), shapes, strict=True):
        if matrix.shape != shape:
            raise InputError(f"{name} must have the shape {shape}, not {matrix.shape}")
    return Matrices(a, b, c, d)


def from_fractions(numerators: Sequence[Sequence[Any]], denominators: Sequence[Any]) -> Matrices:
    """A table of transfer functions, by output and then by input. Each gets states of its own."""
    entries = {
        (row, column): _companion(coefficients(top, "numerator"), polynomial(bottom, "denominator"))
        for row, fractions in enumerate(zip(numerators, denominators, strict=True))
        for column, (top, bottom) in enumerate(zip(*fractions, strict=True))
    }
    states = sum(len(entry.a) for entry in entries.values())
    outputs, inputs = len(numerators), len(numerators[0])
    shapes = [(states, states), (states, inputs), (outputs, states), (outputs, inputs)]
    a, b, c, d = map(np.zeros, shapes)
    first = 0
    for (row, column), entry in entries.items():
        own = slice(first, first := first + len(entry.a))
        a[own, own], b[own, column], c[row, own] = entry.a, entry.b[:, 0], entry.c[0]
        d[row, column] = entry.d.item()
    return Matrices(a, b, c, d)


def _companion(numerator: Polynomial, denominator: Polynomial) -> Matrices:
    order = len(denominator) - 1
    if numerator[: -order - 1].any():
        raise InputError(
            f"{numerator.tolist()} over {denominator.tolist()} has more zeros than poles, "
            "so it would need the future. Add a lag to the denominator."
        )
    top = padded(numerator[-order - 1 :], order + 1) / denominator[0]
    bottom = denominator[1:] / denominator[0]
    a = np.eye(order, k=-1)
    a[:1] = -bottom
    return Matrices(a, np.eye(order, 1), (top[1:] - top[0] * bottom)[None], top[None, :1])


def discretize(a: Matrix, b: Matrix, dt: float) -> tuple[Matrix, Matrix]:
    """G and H of x+ = G x + H u, for dx/dt = a x + b u with u held over `dt`."""
    from scipy.linalg import expm, lapack

    states, inputs = b.shape
    if not states:
        return a, b
    joint = np.zeros((states + inputs, states + inputs))
    joint[:states, :states], joint[:states, states:] = a * dt, b * dt
    # Entries over many decades lose digits without this.
    balanced, _, _, scale, _ = lapack.dgebal(joint, scale=1)
    rows = expm(balanced)[:states] * (scale[:states, None] / scale)
    return rows[:, :states], rows[:, states:]


def reached(links: Any, start: Any) -> Any:
    """The nodes that `start` marks, and all that they lead to. links[i, j] leads from j to i."""
    found, new = start.copy(), start
    while new.any():
        new = links[:, new].any(axis=1) & ~found
        found |= new
    return found
