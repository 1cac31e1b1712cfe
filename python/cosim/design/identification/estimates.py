"""Turns a fit into a model's parameters and their intervals, and says which are in doubt."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.design.identification.model import Channel
from cosim.design.identification.problem import Drive
from cosim.design.identification.regression import Fit, shape_limits
from cosim.design.identification.responses import PARAMETERS
from cosim.design.uncertainty import Interval, Uncertainty
from cosim.spool import Floats
from cosim.tables.reading import Column

_COLLINEAR = 0.999


class Estimates:
    """The parameters are ordered as the fit's weights, and then its free shapes."""

    def __init__(self, fit: Fit, columns: Mapping[str, Column]) -> None:
        self._fit, self._problem, self._columns = fit, fit.problem, columns
        lower, upper = shape_limits(fit.problem)
        self._free = lower < upper
        jacobian = np.vstack([fit.basis, fit.sensitivities(self._free, central=True)])
        for drive, part in zip(fit.problem.drives, fit.slices, strict=True):
            jacobian[part.start] *= not self._is_fixed(drive, "gain")
        self._count = len(jacobian)
        floor = 1e-7 * float(fit.problem.measured.std())
        self._uncertainty = Uncertainty(jacobian[None], fit.residuals[None], floor)
        self._collinear = _collinear(fit.problem.drives)
        self.undetermined: list[str] = []
        self.notes: list[str] = []
        if self._collinear:
            self.notes.append(
                f"{' and '.join(self._collinear)} move together, so the data cannot tell their "
                "effects apart. Leave one out, or record them moving separately."
            )

    def _is_fixed(self, drive: Drive, parameter: str) -> bool:
        lower, upper = self._problem.limits(drive, parameter)
        return lower == upper

    def _half_width(self, position: int) -> float:
        return self._uncertainty.half_width(np.eye(self._count)[position])

    def offsets(self) -> tuple[float, float, Interval]:
        """The bias, the drift, and the interval of the bias, for inputs counted from zero."""
        fit, gradient = self._fit, np.zeros(len(self._fit.weights))
        for drive, part in zip(self._problem.drives, fit.slices, strict=True):
            first = self._columns[drive.name].values[0]
            for position, term in enumerate(drive.terms, part.start):
                gradient[position] = term(0.0) - term(first)
        drift = 0.0
        if self._problem.kind == "integrator":
            drift = float(gradient @ fit.weights)
            if not fit.at_rest:
                drift += float(fit.weights[fit.slices[0].stop - 1]) / self._problem.span
            gradient[:] = 0
        gradient[0] = 1
        bias = float(gradient @ fit.weights)
        for drive, part in zip(self._problem.drives, fit.slices, strict=True):
            gradient[part.start] *= not self._is_fixed(drive, "gain")
        half = self._uncertainty.half_width(np.pad(gradient, (0, self._count - len(gradient))))
        return bias, drift, (bias - half, bias + half)

    def channel(self, index: int) -> Channel:
        fit, drive = self._fit, self._problem.drives[index]
        column, first = self._columns[drive.name], fit.slices[index].start
        weights = fit.weights[first : first + len(drive.terms)]
        names = PARAMETERS[self._problem.kind]
        values: dict[str, Any] = {"gain": float(weights[0])}
        values.update(zip(names, fit.shapes[index].tolist(), strict=True))
        ranks = len(fit.weights) + np.cumsum(self._free).reshape(self._free.shape) - 1
        intervals = {
            name: self._interval(drive, name, values[name], position)
            for name, position in zip(values, [first, *ranks[index]], strict=True)
            if not self._is_fixed(drive, name)
        }
        self._judge(index, values, intervals)
        if not fit.at_rest and "delay" not in drive.limits and drive.period:
            self.notes.append(
                f"{drive.name} repeats or mirrors itself every {drive.period:g} s, so its delay "
                "could be longer by multiples of that. Bound the delay if it is."
            )
        if values["delay"] < 1e-6 * self._problem.step:
            values["delay"] = self._problem.limits(drive, "delay")[0]
        shares = [1.0, *(weights[1:] / (weights[0] or math.inf))]
        static = sum(share * term for share, term in zip(shares, drive.terms, strict=True))
        polynomial = tuple(static.convert().coef[1:].tolist())  # type: ignore[union-attr]
        highest = first + len(weights) - 1
        if highest > first and self._half_width(highest) > abs(weights[-1]):
            self.undetermined.append(f"{drive.name}.polynomial")
            self.notes.append(
                f"the data do not determine {drive.name}.polynomial: a lower degree fits as well"
            )
        return Channel(
            **values,
            polynomial=polynomial,
            operating_point=float(
                column.values[0] if len(polynomial) < 2 else column.values.mean()
            ),
            unit=column.unit,
            interpolation="hold" if drive.signals[0].held else "linear",
            intervals=intervals,
        )

    def _interval(self, drive: Drive, name: str, value: float, position: int) -> Interval:
        half = math.inf if drive.name in self._collinear else self._half_width(position)
        if name == "gain":
            return value - half, value + half
        if name == "delay":
            return max(value - half, 0.0), value + half
        # Lags and damping are positive, and their errors are nearer to normal in the logarithm.
        factor = math.exp(half / value) if half < 20 * value else math.inf
        return value / factor, value * factor

    def _judge(
        self, index: int, values: Mapping[str, float], intervals: dict[str, Interval]
    ) -> None:
        drive, step = self._problem.drives[index], self._problem.step
        doubtful: dict[str, str] = {}
        for name, (low, high) in intervals.items():
            value, scale = values[name], abs(values[name])
            if name == "delay":  # a short one is known well enough if it is known to be short
                scale = max(value, 2 * step, self._fit.scales()[index, -1] / 2)
            is_aliased = name == "natural_frequency" and value * step > math.pi
            limits = self._problem.limits(drive, name)
            edges = [edge for edge in limits if math.isclose(value, edge, rel_tol=1e-3) and edge]
            if edges and edges[0] in drive.limits.get(name, ()):
                self.notes.append(f"{drive.name}.{name} is at its bound, {edges[0]:g}")
            elif edges or is_aliased or not high - low <= scale:
                doubtful[name] = f"{drive.name}.{name}"
        self.undetermined += doubtful.values()
        if doubtful and drive.name not in self._collinear:
            reason = self._reason(drive, values, doubtful)
            self.notes.append(f"the data do not determine {', '.join(doubtful.values())}: {reason}")

    def _reason(
        self, drive: Drive, values: Mapping[str, float], doubtful: Mapping[str, str]
    ) -> str:
        damping = values.get("damping", 0.5)
        lag = values.get("time_constant") or max(2 * damping, 1) / values.get(
            "natural_frequency", math.nan
        )
        if lag > self._problem.span / 3:
            return "the record is too short for so slow a response. An integrator may fit."
        if "gain" in doubtful:
            return f"{drive.name} moves the output too little against the noise"
        if lag < 2 * self._problem.step:
            return "the response is too fast for the sampling"
        if damping > 1 and "damping" in doubtful:
            return "the second lag is too small to see. fopdt may fit as well."
        return f"{drive.name} needs larger or more changes"


def _collinear(drives: list[Drive]) -> list[str]:
    """The inputs that are a linear combination of the others."""
    if len(drives) < 2:
        return []
    values: Floats = np.array([each.signals[0].values for each in drives])
    inflation = np.linalg.inv(np.corrcoef(values) + 1e-12 * np.eye(len(drives))).diagonal()
    return [d.name for d, x in zip(drives, inflation, strict=True) if x > 1 / (1 - _COLLINEAR)]
