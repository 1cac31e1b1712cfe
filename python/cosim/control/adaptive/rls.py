"""Recursive least squares."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cosim.control.arguments import amount, number, numbered
from cosim.design.polynomials import Polynomial, coefficients, polynomial
from cosim.errors import InputError
from cosim.master.parts.block import Block, Setup
from cosim.units import Amount


class PlantEstimator:
    """Fits A(z) y = B(z) u, with theta = (a1, a2, ..., b0, b1, ...). The arguments are RLS's."""

    def __init__(
        self,
        numerator: ArrayLike,
        denominator: ArrayLike,
        forgetting: float,
        covariance: float,
        max_trace: float | None,
    ) -> None:
        b, a = coefficients(numerator, "numerator"), polynomial(denominator, "denominator")
        if len(b) >= len(a):
            raise InputError("a sampled plant's numerator must be shorter than its denominator")
        self.poles, self.zeros = len(a) - 1, len(b) - 1
        self.names = (*numbered("a", self.poles), *numbered("b", len(b), first=0))
        self.theta = np.concatenate([a[1:], b]) / a[0]
        self._forgetting = number(forgetting, "forgetting")
        if not 0 < forgetting <= 1:
            raise InputError(f"forgetting must be above 0 and at most 1: {forgetting!r}")
        if number(covariance, "covariance") <= 0:
            raise InputError(f"covariance must be above 0: {covariance!r}")
        # P = root root'. Updating the root keeps P positive where rounding would not.
        self._root = np.eye(len(self.theta)) * math.sqrt(covariance)
        self._max_trace = covariance * len(self.theta)
        if max_trace is not None:
            self._max_trace = (
                math.inf if max_trace == math.inf else number(max_trace, "max_trace", least=0)
            )
        self._outputs, self._inputs = [0.0] * self.poles, [0.0] * self.poles

    def plant(self) -> tuple[Polynomial, Polynomial]:
        """B and A."""
        return self.theta[self.poles :], np.append(1.0, self.theta[: self.poles])

    def observe(self, last_u: float, y: float, learn: bool) -> float:
        """Take in u(k-1) and y(k), and return the error in predicting y(k)."""
        self._inputs = [last_u, *self._inputs[:-1]]
        phi = np.array(self._outputs + self._inputs[-self.zeros - 1 :])
        self._outputs = [-y, *self._outputs[:-1]]
        error = y - float(phi.dot(self.theta))
        if learn:
            # K = P phi / (lambda + phi' P phi); theta += K error; P = (P - K phi' P) / lambda
            forgetting, f = self._forgetting, phi.dot(self._root)
            spread = forgetting + float(f.dot(f))
            gain = self._root.dot(f) / spread
            self.theta += gain * error
            self._root -= gain[:, None] * (f / (1 + math.sqrt(forgetting / spread)))
            if np.vdot(self._root, self._root) / forgetting <= self._max_trace:
                self._root /= math.sqrt(forgetting)
        return error


class RLS(Block):
    """Estimates A(z) (y - y0) = B(z) (u - u0) while a loop runs, from rest at (u0, y0).

    The outputs are a1, a2, ... of A = z^n + a1 z^(n-1) + ..., then b0, b1, ... of B, and the
    prediction `error`. While the input `update` is 0, the estimates stay as they are.

    Args:
        numerator, denominator: First guesses of B and A. Their lengths fix the model's order, and
            the difference is its delay in samples.
        forgetting: The weight that old data keep at each sample.
        covariance: P starts as this times the identity. A large one distrusts the guesses.
        max_trace: Nothing is forgotten on a sample where the trace of P would pass this, so P
            cannot blow up while the plant is quiet. The default is the first trace.
        u0, y0: The operating point.
    """

    inputs = ("u", "y", "update")
    delayed_inputs = ("u",)

    def __init__(
        self,
        numerator: ArrayLike,
        denominator: ArrayLike,
        *,
        forgetting: float = 1.0,
        covariance: float = 1e4,
        max_trace: float | None = None,
        u0: Amount = 0.0,
        y0: Amount = 0.0,
    ) -> None:
        self._estimator = PlantEstimator(numerator, denominator, forgetting, covariance, max_trace)
        self.outputs = (*self._estimator.names, "error")
        self.u0, self._u0 = u0, amount(u0, "u0")
        self.y0, self._y0 = y0, amount(y0, "y0")
        self._started = False

    def prepare(self, setup: Setup) -> None:
        self._u0, self._y0 = amount(self.u0, "u0", setup, "u"), amount(self.y0, "y0", setup, "y")

    def step(
        self, t: float, dt: float, u: float, y: float, update: float = 1.0
    ) -> tuple[float, ...]:
        last_u, self._started = u - self._u0 if self._started else 0.0, True
        error = self._estimator.observe(last_u, y - self._y0, learn=bool(update))
        return (*self._estimator.theta.tolist(), error)
