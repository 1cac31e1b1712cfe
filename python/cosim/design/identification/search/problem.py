"""The record to fit, and the limits of the model's parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from cosim.design.fitting.records import bound_pair, sample_time
from cosim.design.identification.responses import Signal
from cosim.design.identification.structure import Structure
from cosim.errors import InputError, unknown_name
from cosim.spool import Floats

_MAX_DEGREE = 5
Bounds = Mapping[str, Sequence[float | None]]


@dataclass(frozen=True, eq=False)
class Drive:
    """One input, as the terms whose weighted sum enters its dynamics."""

    name: str
    terms: list[Polynomial]
    """The weight of the first is the gain."""
    signals: list[Signal]
    """Each term, less its value at `rest`."""
    limits: dict[str, tuple[float, float]]
    """Those that the user set."""
    values: Floats
    rest: float
    """The input's value before the record."""

    def fed(self, values: Floats) -> Drive:
        """With other values of the input."""
        time, held = self.signals[0].time, self.signals[0].held
        signals = [Signal(time, term(values) - term(self.rest), held) for term in self.terms]
        return replace(self, signals=signals, values=values)

    @property
    def is_staircase(self) -> bool:
        return bool(np.mean(np.diff(self.values) == 0) > 0.8)

    @cached_property
    def period(self) -> float | None:
        """The time after which the input repeats itself, or its mirror image, if it does."""
        time, values = self.signals[0].time, self.signals[0].values
        grid = np.linspace(0, time[-1], min(round(time[-1] / sample_time(time)), 4 * len(time)) + 1)
        rows = np.searchsorted(time, grid + 1e-6 * grid[1], side="right") - 1
        changes = np.diff(values[rows], prepend=0.0)
        n, energy = len(changes), np.cumsum(changes**2)
        overlaps = np.fft.irfft(abs(np.fft.rfft(changes, 2 * n)) ** 2)[: n // 2]
        early, late = energy[::-1], energy[-1] - np.append(0.0, energy[:-1])
        alike = abs(overlaps) > 0.999 * np.sqrt(early * late)[: n // 2] + 1e-9 * energy[-1]
        again = np.flatnonzero(alike & (np.cumsum(~alike) > 0))
        if not len(again):
            return None
        return float(grid[again[0]])


@dataclass(frozen=True, eq=False)
class Problem:
    structure: Structure
    time: Floats
    """From zero."""
    measured: Floats
    used: NDArray[np.bool_]
    drives: list[Drive]
    horizons: Mapping[str, float] = field(default_factory=dict)
    """For some inputs, the longest delay to try."""
    instruments: Floats | None = None
    """Signals that owe nothing to the noise. Only what they can explain is fitted."""

    @cached_property
    def step(self) -> float:
        return sample_time(self.time)

    @property
    def span(self) -> float:
        return float(self.time[-1])

    @property
    def samples_needed(self) -> int:
        shapes = len(self.structure.parameters)
        return 2 * sum(len(each.terms) + shapes for each in self.drives) + 4

    def only(self, rows: NDArray[np.bool_]) -> Problem:
        return replace(self, used=self.used & rows)

    def seen(self, signals: Floats) -> Floats:
        """What the fit looks at: the rows in use, as far as any instruments explain them."""
        signals = signals if self._uses_all else signals[..., self.used]
        return signals if self.instruments is None else signals @ self._basis.T @ self._basis

    @cached_property
    def _uses_all(self) -> bool:
        return bool(self.used.all())

    @cached_property
    def _basis(self) -> Floats:
        assert self.instruments is not None
        return orthonormal(self.instruments[:, self.used])

    def jumps(self, drive: Drive) -> bool:
        """Whether the response jumps. The samples then show only between which two it did."""
        return self.structure.has_feedthrough and drive.signals[0].held

    def default_limits(self) -> dict[str, tuple[float, float]]:
        """Beyond these, no record of this length and rate could tell one value from another."""
        return {
            "gain": (-math.inf, math.inf),
            "time_constant": (self.step / 50, 100 * self.span),
            "natural_frequency": (0.05 / self.span, 50 / self.step),
            "damping": (0.005, 100.0),
            "lead": (-100 * self.span, 100 * self.span),
            "delay": (0.0, 0.9 * self.span),
        }

    def limits(self, drive: Drive, parameter: str) -> tuple[float, float]:
        low, high = self.default_limits()[parameter]
        lower, upper = drive.limits.get(parameter, (-math.inf, math.inf))
        if parameter == "delay" and drive.name in self.horizons:
            upper = min(upper, max(lower, self.horizons[drive.name]))
        lower = min(low, upper) if lower == -math.inf or (lower <= 0 < low) else lower
        return lower, max(high, lower) if upper == math.inf else upper

    def excerpt(
        self, index: int, count: int, delay: float, others: Floats
    ) -> tuple[Problem, float]:
        """The busiest rows of one input, and the output `delay` later without the `others`.

        Also returns that delay, rounded to whole samples.
        """
        drive, delay = self.drives[index], self.step * math.floor(delay / self.step)
        usable = max(int(np.searchsorted(self.time, self.span - delay)), 2)
        activity = np.diff(drive.signals[0].values[:usable]) ** 2
        busiest = int(np.add.reduceat(activity, np.arange(0, usable - 1, count // 2)).argmax())
        first = max(min((2 * busiest - 1) * count // 4, usable - count), 0)
        rows = slice(first, min(first + count, usable))
        time = self.time[rows] - self.time[first]
        signals = [Signal(time, s.values[rows] - s.values[first], s.held) for s in drive.signals]
        measured = np.interp(self.time[rows] + delay, self.time, self.measured - others)
        limits = {key: pair for key, pair in drive.limits.items() if key != "delay"}
        drives = [replace(drive, signals=signals, limits=limits)]
        return Problem(self.structure, time, measured, np.ones(len(time), bool), drives), delay

    def averaged(self, count: int) -> Problem:
        """Means over `count` equal stretches of time: an even and short record that is alike."""
        edges = np.linspace(0, self.span, count + 1)
        time = edges[:-1]

        def means(signal: Signal) -> Floats:
            area = signal.response(Structure("integrator"), [0.0])
            return np.diff(np.interp(edges, self.time, area)) / float(edges[1])

        def coarse(signal: Signal) -> Signal:
            return Signal(time, means(signal), held=False)

        drives = [replace(each, signals=[*map(coarse, each.signals)]) for each in self.drives]
        measured = means(Signal(self.time, self.measured, held=False))
        return Problem(self.structure, time, measured, np.ones(count, bool), drives)


def without(values: Floats, basis: Floats) -> Floats:
    """What the orthonormal rows of `basis` leave of the values."""
    return values - values @ basis.T @ basis


def orthonormal(rows: Floats, other: Floats | None = None) -> Floats:
    """A basis of what `rows` add to the orthonormal rows `other`."""
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-150)
    rows = rows if other is None else without(rows, other)
    strengths, directions = np.linalg.eigh(rows @ rows.T)
    strong = strengths > 1e-9
    return np.asarray((directions[:, strong] / np.sqrt(strengths[strong])).T @ rows)


def make_drive(
    name: str,
    signal: Signal,
    rest: float,
    polynomial: Any,
    limits: dict[str, tuple[float, float]],
) -> Drive:
    terms = _terms(name, signal.values, polynomial)
    return Drive(name, terms, [signal], limits, signal.values, rest).fed(signal.values)


def _terms(name: str, values: Floats, polynomial: Any) -> list[Polynomial]:
    if isinstance(polynomial, int) and 1 <= polynomial <= _MAX_DEGREE:
        if len(np.unique(values)) <= polynomial:
            raise InputError(
                f"a polynomial of degree {polynomial} needs {polynomial + 1} different values "
                f"of {name} or more"
            )
        # Powers of the distance from the mean, which stay apart whatever the input's offset.
        window = {"domain": values.mean() + np.array([-1.0, 1.0]), "window": [-1.0, 1.0]}
        return [Polynomial.basis(power, **window) for power in range(1, polynomial + 1)]
    try:
        coefficients = np.array(polynomial, dtype=float)
    except (TypeError, ValueError):
        coefficients = np.zeros(0)
    if coefficients.ndim != 1 or not coefficients.any() or not np.isfinite(coefficients).all():
        raise InputError(
            f"the polynomial of {name} must be a degree from 1 to {_MAX_DEGREE}, "
            f"or the coefficients of u, u^2, ...: {polynomial!r}"
        )
    return [Polynomial([0.0, *coefficients])]


def limits_by_input(
    structures: Iterable[Structure], inputs: Sequence[str], bounds: Bounds
) -> dict[str, dict[str, tuple[float, float]]]:
    """A key is a parameter such as `delay`, for every input, or `u.delay` for one."""
    parameters = ["gain", *dict.fromkeys(name for each in structures for name in each.parameters)]
    keys = [*parameters, *(f"{name}.{each}" for name in inputs for each in parameters)]
    pairs = {}
    for key, pair in bounds.items():
        if key not in keys:
            raise unknown_name("parameter to bound:", key, keys)
        pairs[key] = lower, upper = bound_pair(key, pair)
        if key.endswith(("gain", "lead")):
            continue
        if upper < 0 or -math.inf < lower < 0:
            raise InputError(f"{key} cannot be negative")
        if upper == 0 and not key.endswith("delay"):
            raise InputError(f"{key} must be positive")
    return {
        name: {
            each: found
            for each in parameters
            if (found := pairs.get(f"{name}.{each}", pairs.get(each)))
        }
        for name in inputs
    }
