"""Turns a fit into a model's parameters, and their intervals near it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from cosim.design.fitting.uncertainty import Interval, Uncertainty
from cosim.design.identification.search.problem import Drive
from cosim.design.identification.search.regression import Fit, smooth_shapes
from cosim.design.identification.structure import TWO_LAGS, two_lags
from cosim.spool import Floats


class Estimates:
    """The parameters are ordered as the fit's weights, and then its free shapes."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self._problem = fit, fit.problem
        self._free = smooth_shapes(fit.problem)
        jacobian = np.vstack([fit.basis, fit.sensitivities(self._free, central=True)])
        for drive, part in zip(fit.problem.drives, fit.slices, strict=True):
            jacobian[part.start] *= not self._is_fixed(drive, "gain")
        self._units = np.eye(len(jacobian))
        self._uncertainty = self._uncertainty_of(jacobian)
        self.intervals = [self._intervals(index) for index in range(len(fit.shapes))]
        """For each input, those of the parameters that are not fixed."""

    def _uncertainty_of(self, jacobian: Floats) -> Uncertainty:
        floor = 1e-7 * float(self._problem.measured.std())
        return Uncertainty(jacobian[None], self.fit.errors[None], floor)

    def _is_fixed(self, drive: Drive, parameter: str) -> bool:
        lower, upper = self._problem.limits(drive, parameter)
        return lower == upper

    def offsets(self) -> tuple[float, float, Interval]:
        """The bias, the drift, and the interval of the bias, for inputs counted from zero."""
        fit, gradient = self.fit, np.zeros(len(self.fit.weights))
        for drive, part in zip(self._problem.drives, fit.slices, strict=True):
            for position, term in enumerate(drive.terms, part.start):
                gradient[position] = term(0.0) - term(drive.rest)
        drift = 0.0
        if self._problem.structure.kind == "integrator":
            drift = float(gradient @ fit.weights)
            if not fit.at_rest:
                drift += float(fit.weights[fit.slices[0].stop - 1]) / self._problem.span
            gradient[:] = 0
        gradient[0] = 1
        bias = float(gradient @ fit.weights)
        for drive, part in zip(self._problem.drives, fit.slices, strict=True):
            gradient[part.start] *= not self._is_fixed(drive, "gain")
        half = self._uncertainty.half_width(gradient @ self._units[: len(gradient)])
        return bias, drift, (bias - half, bias + half)

    def values(self, index: int) -> dict[str, float]:
        fit, names = self.fit, self._problem.structure.parameters
        values = {"gain": float(fit.weights[fit.slices[index].start])}
        values.update(zip(names, fit.shapes[index].tolist(), strict=True))
        if values["delay"] < 1e-6 * self._problem.step:
            values["delay"] = self._problem.limits(self._problem.drives[index], "delay")[0]
        return values | two_lags(values.get("natural_frequency"), values.get("damping"))

    def polynomial(self, index: int) -> tuple[tuple[float, ...], bool]:
        """The coefficients of u, u^2, ..., and whether the data call for the highest."""
        terms, first = self._problem.drives[index].terms, self.fit.slices[index].start
        weights = self.fit.weights[first : first + len(terms)]
        shares = [1.0, *(weights[1:] / (weights[0] or math.inf))]
        static = sum(share * term for share, term in zip(shares, terms, strict=True))
        half = self._uncertainty.half_width(self._units[first + len(terms) - 1])
        coefficients = tuple(static.convert().coef[1:].tolist())  # type: ignore[union-attr]
        return coefficients, len(terms) == 1 or half <= abs(weights[-1])

    def is_seen(self, index: int) -> bool:
        """Whether the input has an effect, beyond what a search over delays finds in noise."""
        part = self.fit.slices[index]
        return any(
            2 * self._linear.half_width(self._units[position, : len(self.fit.weights)])
            < abs(self.fit.weights[position])
            for position in range(part.start, part.start + len(self._problem.drives[index].terms))
        )

    @cached_property
    def _linear(self) -> Uncertainty:
        return self._uncertainty_of(self.fit.basis)

    def _intervals(self, index: int) -> dict[str, Interval]:
        fit, drive, values = self.fit, self._problem.drives[index], self.values(index)
        ranks = len(fit.weights) + np.cumsum(self._free).reshape(self._free.shape) - 1
        rows = self._units[ranks[index]] * self._free[index][:, None]
        gradients = {"gain": self._units[fit.slices[index].start]}
        gradients.update(zip(self._problem.structure.parameters, rows, strict=True))
        intervals = {}
        for name, gradient in gradients.items():
            if not self._is_fixed(drive, name):
                value, half = values[name], self._uncertainty.half_width(gradient)
                # The errors of lags and damping are nearer to normal in the logarithm.
                intervals[name] = (
                    (value - half, value + half)
                    if name in ("gain", "lead", "delay")
                    else (value / _growth(half / value), value * _growth(half / value))
                )
        if TWO_LAGS[0] in values and intervals.keys() & {"natural_frequency", "damping"}:
            intervals |= self._lag_intervals(values, gradients, intervals.get("damping"))
        return intervals

    def _lag_intervals(
        self, values: dict[str, float], gradients: dict[str, Floats], dampings: Interval | None
    ) -> dict[str, Interval]:
        """ln T = +-acosh(damping) - ln(frequency). Its slope has no bound at 1, so use secants."""
        damping = values["damping"]
        low, high = dampings or (damping, damping)
        ends = max(low, damping / 2) * (1 - 1e-6), min(high, 2 * damping) * (1 + 1e-6)
        slopes = [
            (math.acosh(max(end, 1)) - math.acosh(damping)) / math.log(end / damping)
            for end in ends
        ]
        by_frequency, by_damping = (
            gradients[name] / values[name] for name in ("natural_frequency", "damping")
        )
        intervals = {}
        for name, sign in zip(TWO_LAGS, (1, -1), strict=True):
            down, up = (
                _growth(self._uncertainty.half_width(sign * slope * by_damping - by_frequency))
                for slope in slopes[::sign]
            )
            intervals[name] = values[name] / down, values[name] * up
        return intervals


def _growth(exponent: float) -> float:
    return math.exp(exponent) if exponent < 20 else math.inf
