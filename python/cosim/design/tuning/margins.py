"""Gain margin, phase margin and peak sensitivity, with the dead time taken exactly."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike, NDArray

from cosim.spool import Floats

_POINTS_PER_DECADE = 200
_DELAY_POINTS = 200_000


@dataclass(frozen=True, eq=False)
class Transfer:
    """gain exp(-delay s) prod(1 - s/zero) / (s^integrators prod(1 - s/pole))"""

    gain: float
    zeros: NDArray[np.complex128]
    poles: NDArray[np.complex128]
    integrators: int = 0
    delay: float = 0.0

    @staticmethod
    def of(numerator: ArrayLike, denominator: ArrayLike, delay: float = 0.0) -> Transfer:
        sides = [np.asarray(each, dtype=float) for each in (numerator, denominator)]
        top, bottom = (np.trim_zeros(each, "b") for each in sides)
        integrators = len(sides[1]) - len(bottom) - len(sides[0]) + len(top)
        zeros, poles = (np.roots(each).astype(complex) for each in (top, bottom))
        return Transfer(float(top[-1] / bottom[-1]), zeros, poles, integrators, delay)

    def __mul__(self, other: Transfer) -> Transfer:
        return Transfer(
            self.gain * other.gain,
            np.append(self.zeros, other.zeros),
            np.append(self.poles, other.poles),
            self.integrators + other.integrators,
            self.delay + other.delay,
        )

    def later(self, delay: float) -> Transfer:
        return replace(self, delay=self.delay + delay)

    def polynomials(self) -> tuple[Floats, Floats]:
        top, bottom = (np.atleast_1d(np.poly(1 / r).real)[::-1] for r in (self.zeros, self.poles))
        return self.gain * top, np.append(bottom, np.zeros(self.integrators))

    def logarithm(self, frequency: Any) -> Any:
        """Of the frequency response. Its imaginary part is the phase, free of jumps."""
        s = 1j * np.asarray(frequency)
        factors = [
            sum(np.log(1 - s / root) for root in roots) for roots in (self.zeros, self.poles)
        ]
        sign = -1j * math.pi * (self.gain < 0)
        rest = math.log(abs(self.gain)) + sign - self.integrators * np.log(s) - self.delay * s
        return factors[0] - factors[1] + rest

    def frequencies(self) -> Floats:
        """A grid that misses no crossover and no peak."""
        roots = np.append(self.zeros, self.poles)
        corners = [*abs(roots), *([1 / self.delay] if self.delay else [])]
        corners += [abs(self.gain) ** (1 / self.integrators)] if self.integrators else []
        low, high = min(corners, default=1.0) / 1e3, max(corners, default=1.0) * 1e3
        for _ in range(10):
            high *= 1e3 if self.logarithm(high).real > -3 and self.rolls_off() else 1
        parts = [np.geomspace(low, high, round(_POINTS_PER_DECADE * math.log10(high / low)))]
        parts += [r.imag + abs(r.real) * np.linspace(-5, 5, 40) for r in roots if r.imag > 0]
        if self.delay:
            sizes = self.logarithm(parts[0]).real
            last = parts[0][sizes > min(sizes.max(), 0) - 4][-1]
            count = min(math.ceil(last * self.delay * 8), _DELAY_POINTS)
            parts.append(np.arange(1, count + 1) / (8 * self.delay))
        grid = np.unique(np.concatenate(parts))
        return grid[grid > 0]

    def rolls_off(self) -> bool:
        return len(self.poles) + self.integrators > len(self.zeros)


@dataclass(frozen=True)
class Margins:
    """An unstable loop has none: they are NaN."""

    gain_margin: float
    """The factor by which the gain may rise. Infinite if the phase never reaches -180 degrees."""
    phase_margin: float
    """In degrees: the least change of phase that makes a stable loop unstable."""
    peak_sensitivity: float
    """The largest |1 / (1 + L)|."""
    stable: bool
    least_gain: float
    """The factor to which the gain may fall. Above 0 as for a plant that is itself unstable."""


def margins(loop: Transfer) -> Margins:
    grid = loop.frequencies()
    logarithm = loop.logarithm(grid)
    return_difference = 1 + np.exp(logarithm)
    if not _is_stable(loop, return_difference):
        return Margins(math.nan, math.nan, math.nan, False, math.nan)

    crossovers = _roots(lambda w: loop.logarithm(w).real, grid, np.diff(logarithm.real > 0))
    phases = [math.degrees(loop.logarithm(w).imag) + 180 for w in crossovers]
    phases = [abs((each + 180) % 360 - 180) for each in phases]
    factors = [math.exp(-loop.logarithm(w).real) for w in phase_crossovers(loop, grid)]
    # A loop that does not roll off can also reach -1 at the highest frequencies.
    if not loop.rolls_off() and (loop.delay or return_difference[-1].real < 1):
        factors.append(math.exp(-logarithm[-1].real))

    nearest = int(abs(return_difference).argmin())
    around = np.log(grid[[max(nearest - 1, 0), min(nearest + 1, len(grid) - 1)]])
    closest = scipy.optimize.minimize_scalar(
        lambda x: abs(1 + np.exp(loop.logarithm(math.exp(x)))), bounds=around, method="bounded"
    )
    return Margins(
        min((each for each in factors if each > 1), default=math.inf),
        min(phases, default=math.inf),
        1 / max(min(float(closest.fun), float(abs(return_difference[nearest]))), 1e-300),
        True,
        max((each for each in factors if each < 1), default=0.0),
    )


def phase_crossovers(loop: Transfer, grid: Floats) -> list[float]:
    """Where the response is real and negative, as far as it is large enough there to matter."""
    logarithm = loop.logarithm(grid)
    turns = np.diff(np.floor((logarithm.imag + math.pi) / math.tau))
    crossing = (turns != 0) & (abs(np.diff(logarithm.imag)) < math.pi)
    sizes = np.where(crossing, logarithm.real[:-1], -np.inf)
    below = sizes[crossing & (sizes < 0)]
    crossing &= sizes > below.max(initial=-np.inf) - 0.1
    crossing &= np.cumsum(crossing) <= 50
    return _roots(lambda w: math.sin(loop.logarithm(w).imag), grid, crossing)


def _roots(function: Callable[[float], float], grid: Floats, changes: Any) -> list[float]:
    return [
        scipy.optimize.brentq(function, grid[i], grid[i + 1], xtol=1e-14 * grid[i])
        if function(grid[i]) * function(grid[i + 1]) < 0
        else float(grid[i])
        for i in np.flatnonzero(changes)
    ]


def _is_stable(loop: Transfer, return_difference: NDArray[np.complex128]) -> bool:
    """Nyquist's criterion, by the angle that 1 + L sweeps."""
    if loop.delay and abs(return_difference[-1] - 1) >= 1:
        return False
    swept = np.unwrap(np.angle(return_difference))
    end = math.tau * round(swept[-1] / math.tau) if loop.delay else swept[-1]
    unstable = (loop.poles.real > 0).sum() + loop.integrators / 2 - (end - swept[0]) / math.pi
    return bool(abs(unstable) < 0.5)
