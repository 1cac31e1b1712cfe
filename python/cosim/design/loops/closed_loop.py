"""The poles of a lifted closed loop, and the response of each of its loops."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize

from cosim.design.loops.lifting import Lifted
from cosim.design.loops.margins import Reading, peak, read_margins
from cosim.design.loops.topology import Break
from cosim.spool import Floats

# How far from the unit circle rounding may put a pole that is on it.
_ROUNDING = 1e-9
_POINTS_PER_DECADE = 40
_LARGEST_TURN = 0.15
_MOST_POINTS = 6000
_FAINT = 1e-7


class ClosedLoop:
    def __init__(self, lifted: Lifted) -> None:
        self._lifted, self._period = lifted, lifted.period
        a, b, c, self._d = lifted.system
        self._triangle, self._b, self._c = a + 0j, b + 0j, c + 0j
        if len(a):
            balanced, (scale, order) = scipy.linalg.matrix_balance(a, separate=True)
            self._triangle, basis = scipy.linalg.rsf2csf(*scipy.linalg.schur(balanced))
            self._b = basis.conj().T @ (b[order] / scale[:, None])
            self._c = (c[:, order] * scale) @ basis
        self._roots = self._triangle.diagonal()
        self._resting = abs(self._roots - 1) <= _ROUNDING
        self.poles = np.log(self._roots[abs(self._roots) > 1e-12]) / self._period
        """In 1/s."""
        self.stable = bool((abs(self._roots[~self._resting]) < 1 - 0.01 * _ROUNDING).all())

    def drifting(self) -> list[str]:
        """The components with a state that stays wherever it is pushed."""
        if not self._resting.any():
            return []
        a = self._lifted.system.a
        _, (scale, _) = scipy.linalg.matrix_balance(a, permute=False, separate=True)
        left, _, right = np.linalg.svd((a - np.eye(len(a))) * scale / scale[:, None])
        count = int(self._resting.sum())
        shares = abs(left[:, -count:]).max(axis=1) * abs(right[-count:]).max(axis=0)
        return sorted(
            {self._lifted.owners[k] for k in np.flatnonzero(shares >= 0.01 * shares.max())}
        )

    def _solved(self, frequencies: Floats, driven: Any) -> Any:
        """(z - a)^-1 times each column of `driven`, at that column's frequency."""
        triangle, z = self._triangle, np.exp(1j * frequencies * self._period)
        gaps = z - self._roots[:, None]
        gaps[gaps == 0] = 1e-16
        states = np.array(driven, complex)
        for row in reversed(range(len(triangle))):
            states[row] += triangle[row, row + 1 :] @ states[row + 1 :]
            states[row] /= gaps[row]
        return states

    def _arriving(self, cut: Break, frequencies: Floats) -> Any:
        """For a sine that is added at the break. Of its aliases, only the effect on it counts."""
        own = self._lifted.samples[cut]
        count = own.stop - own.start
        sine = np.exp(1j * np.outer(np.arange(count) / count * self._period, frequencies))
        states = self._solved(frequencies, self._b[:, own] @ sine)
        return ((self._c[own] @ states + self._d[own, own] @ sine) * sine.conj()).mean(axis=0)

    def response(self, cut: Break, frequencies: Floats) -> Any:
        """L, with the other loops closed."""
        arriving = self._arriving(cut, frequencies)
        sensitivity = 1 + arriving
        return -arriving / np.where(sensitivity == 0, 1e-16, sensitivity)

    def curve(self, cut: Break) -> tuple[Floats, Any]:
        """Frequencies up to half the rate of sampling that step over nothing, and L there."""
        own = self._lifted.samples[cut]
        highest = math.pi * (own.stop - own.start) / self._period
        rates = abs(self.poles[abs(self.poles) * self._period > _ROUNDING])
        lowest = min(rates.min(initial=highest), highest) / 300
        grid = np.geomspace(
            lowest, highest, round(_POINTS_PER_DECADE * math.log10(highest / lowest))
        )
        sharp = self.poles[(self.poles.imag > 0) & (abs(self.poles.real) < 0.1 * self.poles.imag)]
        sharp = sharp[np.argsort(abs(sharp.real))[:30]]
        around = sharp.imag[:, None] + abs(sharp.real)[:, None] * [-2, -0.7, 0.1, 0.7, 2]
        around = np.append(around, highest * (1 - 1e-5))
        grid = np.union1d(grid, around[(around > lowest) & (around < highest)])
        values = self.response(cut, grid)
        for _ in range(12):
            with np.errstate(all="ignore"):
                turns = np.maximum(*(abs(np.log(v[1:] / v[:-1])) for v in (values, 1 + values)))
            sizes = np.maximum(abs(values[1:]), abs(values[:-1]))
            coarse = (
                (turns > _LARGEST_TURN) & (sizes > _least_of_note(values)) & (sizes < 1 / _FAINT)
            )
            if not coarse.any() or len(grid) > _MOST_POINTS:
                break
            new = np.sqrt(grid[1:] * grid[:-1])[coarse]
            places = np.flatnonzero(coarse) + 1
            grid, values = (
                np.insert(grid, places, new),
                np.insert(values, places, self.response(cut, new)),
            )
        return grid, values

    def reading(self, cut: Break, grid: Floats, values: Any) -> Reading:
        ends = {float(grid[-1]): float(values[-1].real)}
        if abs(values[0].imag) < 0.1 * abs(values[0].real):
            # Without an integrator, L levels out. Its slope tells that from two of them.
            half, first = self.response(cut, grid[0] * np.array([0.5, 1])).real
            if abs(half - first) < 0.1 * abs(first):
                ends[0.0] = float(half + (half - first) / 3)
        found = read_margins(lambda w: self.response(cut, w), grid[:-1], values[:-1], ends)
        margins = found.margins
        top = max(margins.peak_sensitivity, 1 / abs(1 + values[-1]))
        margins = replace(margins, peak_sensitivity=float(top))
        if abs(values[-1]) >= 1:  # one more sample of delay turns it round
            found = found._replace(delay_margin=min(found.delay_margin, math.pi / grid[-1]))
        own = self._lifted.samples[cut]
        if own.stop - own.start > 1:
            rise, fall = (
                self._exact_factor(own, k) for k in (margins.gain_margin, margins.least_gain)
            )
            margins = replace(margins, gain_margin=rise, least_gain=fall)
        return found._replace(margins=margins)

    def _exact_factor(self, own: slice, estimate: float) -> float:
        """With several rates, a change of gain changes the aliases too, so the poles decide."""
        if not 0 < estimate < math.inf:
            return estimate
        a, b, c, d = self._lifted.system
        identity = np.eye(own.stop - own.start)

        def excess(power: float) -> float:
            more = estimate**power - 1
            with np.errstate(all="ignore"):
                closed = a + more * b[:, own] @ np.linalg.solve(
                    identity - more * d[own, own], c[own]
                )
            if not np.isfinite(closed).all():
                return 1e3
            roots = np.linalg.eigvals(closed)
            return math.log(abs(roots[abs(roots - 1) > _ROUNDING]).max(initial=1e-9))

        stable = 0.0
        for power in (0.5, 0.9, 0.999, 1.001, 1.1, 1.5, 3):
            if excess(power) > 0:
                return float(estimate ** scipy.optimize.brentq(excess, stable, power, xtol=1e-6))
            stable = power
        return estimate

    def log_modulus(self, cuts: Sequence[Break], grid: Floats) -> float:
        """Luyben's: the peak of |W / (1 + W)| in dB, where 1 + W is det(I + L) of all the loops."""
        own = [self._lifted.samples[each].start for each in cuts]
        if not cuts or len(own) != len(self._d):
            return math.nan

        def size(frequencies: Floats) -> Floats:
            driven = np.tile(self._b, len(frequencies))
            arriving = self._c @ self._solved(frequencies.repeat(len(own)), driven)
            arriving = arriving.reshape(len(own), len(frequencies), len(own)).swapaxes(0, 1)
            found: Floats = abs(1 - np.linalg.det(np.eye(len(own)) + self._d + arriving))
            return found

        return 20 * math.log10(max(peak(size, grid, size(grid)), 1e-300))


def _least_of_note(values: Any) -> float:
    """Below this, L decides no margin: it has been larger on the negative real axis."""
    crossing = np.diff(values.imag > 0) & (values.real[:-1] < 0) & (values.real[1:] < 0)
    sizes = np.minimum(abs(values[1:]), abs(values[:-1]))[crossing]
    return max(float(sizes[sizes < 1].max(initial=0)) / 3, _FAINT)
