"""The coefficient diagram method (CDM): pole placement by a time constant and stability indices."""

from __future__ import annotations

import numbers
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cosim.design.polynomials import Polynomial, finite_array, polynomial, solve_diophantine
from cosim.errors import CosimWarning, InputError
from cosim.units import Amount, seconds


@dataclass(frozen=True, eq=False)
class CDMDesign:
    """The controller a(s) u = f r - b(s) y. Coefficients come highest power first."""

    a: Polynomial
    b: Polynomial
    f: float
    characteristic: Polynomial
    """The denominator of the closed loop."""


def design_cdm(
    numerator: ArrayLike,
    denominator: ArrayLike,
    tau: Amount,
    indices: ArrayLike | None = None,
    *,
    delay: Amount = 0.0,
    integrators: int = 1,
) -> CDMDesign:
    """Solve a D + b N = P for the plant N/D, and choose f for a static gain of one.

    P = 1 + tau s + p2 s^2 + ..., where each index is g_i = p_i^2 / (p_(i+1) p_(i-1)).

    Args:
        numerator, denominator: The plant's polynomials in s, highest power first.
        tau: The equivalent time constant. The loop settles in 2.5 to 3 times tau.
        indices: g_1, g_2, ... The default is the standard form 2.5, 2, 2, ... A plant of order n
            needs 2 n + integrators - 2 of them; each further one adds a lag to the controller.
        delay: The plant's dead time. Its first-order Pade form adds one to the plant's order.
        integrators: How many the controller has. One removes the offset after a step load.
    """
    n, d = polynomial(numerator, "numerator"), polynomial(denominator, "denominator")
    if len(n) > len(d) or len(d) < 2:
        raise InputError("the plant needs at least one pole, and no more zeros than poles")
    if not n[-1]:
        raise InputError("the plant has a zero at s = 0, so it cannot hold a setpoint")
    if not isinstance(integrators, numbers.Integral) or integrators < 0:
        raise InputError(f"integrators must be a whole number, 0 or more: {integrators!r}")
    dead_time = seconds(delay, "delay")
    if dead_time < 0:
        raise InputError(f"delay cannot be negative: {delay!r}")
    if dead_time:
        n, d = np.convolve(n, [-dead_time, 2]), np.convolve(d, [dead_time, 2])

    needed = 2 * (len(d) - 1) + integrators - 2
    target = _characteristic(seconds(tau, "tau", positive=True), _indices(indices, needed))
    zeros = np.zeros(integrators)
    lag, b = solve_diophantine(np.append(d, zeros), n, target)
    if (np.roots(lag).real > 0).any():
        warnings.warn(
            "this CDM controller is unstable on its own. Try another tau, or larger indices.",
            CosimWarning,
            stacklevel=2,
        )
    return CDMDesign(np.append(lag, zeros), b, float(1 / n[-1]), target)


def _indices(given: ArrayLike | None, needed: int) -> list[float]:
    if given is None:
        return [2.5, *[2.0] * needed][:needed]
    indices = finite_array(given, "indices")
    if indices.ndim != 1 or len(indices) < needed or (indices <= 0).any():
        raise InputError(f"this plant needs a list of {needed} positive indices or more: {given!r}")
    return [*map(float, indices)]


def _characteristic(tau: float, indices: list[float]) -> Polynomial:
    rising = [1.0, tau]
    for index in indices:
        rising.append(rising[-1] ** 2 / (index * rising[-2]))
    target = np.array(rising[::-1])
    if (np.roots(target).real >= 0).any():
        raise InputError(f"the indices {indices} make the loop unstable. All above 1.5 is safe.")
    return target
