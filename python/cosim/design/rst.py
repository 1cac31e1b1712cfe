"""Pole placement for sampled plants, as the three polynomials of R u = T r - S y."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cosim.design.polynomials import Polynomial, padded, polynomial, solve_diophantine
from cosim.errors import InputError


@dataclass(frozen=True, eq=False)
class RSTDesign:
    """Polynomials in z of one length, highest power first. r starts with 1."""

    r: Polynomial
    s: Polynomial
    t: Polynomial


class PolePlacement:
    """What `design_rst` asks of the loop, for any plant with so many poles and zeros."""

    def __init__(
        self,
        poles: int,
        zeros: int,
        closed_loop: ArrayLike,
        observer: ArrayLike | None,
        *,
        cancel_zeros: bool,
        integrator: bool,
    ) -> None:
        if zeros >= poles:
            raise InputError("a sampled plant's numerator must be shorter than its denominator")
        self._cancel_zeros, self._integrator = cancel_zeros, integrator
        degree = poles - 1 + integrator - (zeros if cancel_zeros else 0)
        self._model = _stable(closed_loop, "closed_loop", poles)
        self._observer = _stable([1.0] if observer is None else observer, "observer", degree)
        self._characteristic = np.convolve(self._model, self._observer)
        self.terms = len(self._characteristic) - poles + (zeros if cancel_zeros else 0)
        """The length of R, S and T."""

    def solve(self, b: Polynomial, a: Polynomial) -> RSTDesign:
        """The law for the plant b/a."""
        # B = B+ B-. The loop cancels B+ and keeps B-.
        cancelled, kept = (b / b[0], b[:1]) if self._cancel_zeros else (np.ones(1), b)
        if abs(kept.sum()) <= 1e-12 * abs(kept).sum():
            raise InputError("the plant has no static gain, so it cannot hold a setpoint")
        fixed = [1.0, -1.0] if self._integrator else [1.0]
        free, s = solve_diophantine(np.convolve(a, fixed), kept, self._characteristic)
        r = np.convolve(np.convolve(free, fixed), cancelled)
        # Roots at 0 in T take out all delay but the plant's own.
        t = np.append(self._observer, np.zeros(len(r) - len(self._observer)))
        t *= self._model.sum() / kept.sum()
        return RSTDesign(r / r[0], padded(s, len(r)) / r[0], t / r[0])


def design_rst(
    numerator: ArrayLike,
    denominator: ArrayLike,
    closed_loop: ArrayLike,
    observer: ArrayLike | None = None,
    *,
    cancel_zeros: bool = False,
    integrator: bool = False,
) -> RSTDesign:
    """Solve A R + B S = Ao Am for the plant B/A, and choose T for a static gain of one.

    Args:
        numerator, denominator: B and A in z, highest power first. A is the longer one.
        closed_loop: Am, the denominator from r to y. Poles at 0 fill it up to the degree of A.
        observer: Ao, whose poles only disturbances excite. Poles at 0 fill it up likewise.
        cancel_zeros: R contains B, so that the closed loop has none of the plant's zeros.
        integrator: R contains z - 1, so that a constant load leaves no offset.
    """
    b, a = polynomial(numerator, "numerator"), polynomial(denominator, "denominator")
    if cancel_zeros and (radius := root_radius(b)) >= 1:
        raise InputError(f"cancelling a zero of radius {radius:.4g} would make u diverge")
    placement = PolePlacement(
        len(a) - 1,
        len(b) - 1,
        closed_loop,
        observer,
        cancel_zeros=cancel_zeros,
        integrator=integrator,
    )
    return placement.solve(b, a)


def root_radius(values: Polynomial) -> float:
    return float(abs(np.roots(values)).max(initial=0))


def _stable(given: ArrayLike, name: str, degree: int) -> Polynomial:
    """Scaled to start with 1, and filled up to `degree` with roots at 0."""
    values = polynomial(given, name)
    if (radius := root_radius(values)) >= 1:
        raise InputError(
            f"{name} has a root of radius {radius:.4g}, so the loop would be unstable. "
            "Give the coefficients of a polynomial in z, highest power first."
        )
    return np.append(values / values[0], np.zeros(max(degree + 1 - len(values), 0)))
