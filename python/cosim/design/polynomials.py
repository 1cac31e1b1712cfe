"""Polynomials as coefficients, highest power first, and the equation of pole placement."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.errors import InputError

Polynomial = NDArray[np.float64]

# Beyond this, fewer than four digits of the solution are sure.
_WORST_CONDITION = 1e12


def finite_array(value: Any, name: str) -> NDArray[np.float64]:
    """Numbers in nested lists, none of them a text, a Boolean, complex, infinite or NaN."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length: {value!r}") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite real numbers: {value!r}")
    return array.astype(float)


def coefficients(value: Any, name: str) -> Polynomial:
    """A list of coefficients as it was given. A lone number is a constant."""
    array = np.atleast_1d(finite_array(value, name))
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a list of coefficients, highest power first: {value!r}")
    return array


def polynomial(value: Any, name: str) -> Polynomial:
    """Coefficients without leading zeros, so that their count tells the degree."""
    array = coefficients(value, name)
    if not array.any():
        raise InputError(f"{name} must not be zero")
    return array[np.flatnonzero(array)[0] :]


def padded(values: Polynomial, length: int) -> Polynomial:
    """The same polynomial with leading zeros."""
    return np.concatenate([np.zeros(length - len(values)), values])


def solve_diophantine(a: ArrayLike, b: ArrayLike, c: ArrayLike) -> tuple[Polynomial, Polynomial]:
    """The polynomials x and y with a x + b y = c, where y is of lower degree than a.

    With the plant b/a, the controller y/x gives the closed loop the characteristic polynomial c.

    Raises:
        InputError: a and b have a root in common, which no controller can move.
    """
    a, b, c = polynomial(a, "a"), polynomial(b, "b"), polynomial(c, "c")
    y_terms = len(a) - 1
    x_terms = max(len(c) - y_terms, len(b) - 1, 1)
    size = x_terms + y_terms
    sylvester = np.zeros((size, size))
    for column in range(x_terms):
        sylvester[column : column + len(a), column] = a
    for power in range(y_terms):
        sylvester[size - power - len(b) : size - power, size - 1 - power] = b
    if _condition(sylvester) > _WORST_CONDITION:
        raise InputError(
            f"the polynomials {a.tolist()} and {b.tolist()} have a root in common. Cancel it first."
        )
    target = padded(c, size)
    solution = np.linalg.solve(sylvester, target).astype(float)
    # One refinement makes up for coefficients that span many decades.
    solution += np.linalg.solve(sylvester, target - sylvester @ solution)
    return solution[:x_terms], solution[x_terms:] if y_terms else np.zeros(1)


def _condition(matrix: NDArray[np.float64]) -> float:
    """The condition number under the best scaling, so that units of time and gain do not count."""
    try:
        return float(abs(np.linalg.eigvals(abs(np.linalg.inv(matrix)) @ abs(matrix))).max())
    except np.linalg.LinAlgError:
        return np.inf


# A root whose real part is a smaller share of its size counts as lying on the imaginary axis.
UNDAMPED = 1e-9


def is_stable(denominator: Polynomial) -> bool:
    """Whether all its roots in s decay."""
    return not any(pole.real >= -UNDAMPED * abs(pole) for pole in np.roots(denominator))
