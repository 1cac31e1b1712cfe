"""Chooses between explanations of one record, and keeps those that the data cannot rule out.

If one input repeats the moves of another, as in a test of one after the other, then the first
can take over the response to the second by a long delay. The fit that needs no such delay is
the causal one.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft

from cosim.design.fitting.uncertainty import worsening
from cosim.design.identification.search.problem import Problem
from cosim.design.identification.search.regression import Fit
from cosim.spool import Floats

_ALIKE, _SAME = 0.5, 0.9
_ECHOES_PER_PAIR = 3
# Chance makes the truth look worse by 3.84 in one record of 20. This also allows for the choice
# of the best among several, and for the error in the noise level.
_AS_WELL = 8.0
# A late copy of an input can always mend the shape of a low-order model a little.
_MENDING = 0.05


@dataclass(frozen=True)
class Echo:
    """The input `second` moves as `first` did, `lag` later."""

    first: int
    second: int
    lag: float
    is_exact: bool


class Echoes:
    """Args:
    even: A short and evenly sampled version of the `problem`.
    """

    def __init__(self, problem: Problem, even: Problem) -> None:
        self._all = [*_echoes(even)]
        self._later = [each for each in self._all if each.lag > 3 * even.step]
        self._periods = [each.period or math.inf for each in problem.drives]
        self.horizons = {
            problem.drives[each.first].name: each.lag / 2
            for each in sorted(self._later, key=lambda each: -each.lag)
        }
        """Delays up to these take nothing from another input."""

    def _lateness(self, fit: Fit) -> tuple[int, int]:
        """How many delays reach an exact echo, and how much else is far-fetched.

        That is a delay that reaches any echo or a period, and a lag that serves as a drift.
        """
        reached = [each for each in self._later if fit.delays[each.first] > 0.9 * each.lag]
        repeats = np.flatnonzero(fit.delays >= self._periods).tolist()
        exact = {each.first for each in reached if each.is_exact}
        return len(exact), len({*repeats, *(each.first for each in reached)}) + fit.endless_lags

    def preferred(self, fits: Sequence[Fit]) -> Fit:
        """The most causal of those that fit as well as the best."""
        best = min(fits, key=lambda fit: fit.cost)
        problem, lateness = best.problem, self._lateness(best)
        mended = best.cost + _MENDING * problem.measured[problem.used].var() * len(best.residuals)
        allowed = [
            fit
            for fit in fits
            if (own := self._lateness(fit)) < lateness
            if (own[0] < lateness[0] and fit.cost < mended) or fits_as_well(fit, best)
        ]
        return min([best, *allowed], key=lambda fit: (self._lateness(fit), fit.cost))

    def mirror_images(self, fit: Fit) -> Iterator[Floats]:
        """Shapes that may give much the same output as those of `fit`."""
        for echo in self._all:
            shapes, pair = fit.shapes.copy(), [echo.first, echo.second]
            shapes[pair] = shapes[pair[::-1]]
            shapes[echo.first, -1] += echo.lag
            if (earlier := shapes[echo.second, -1] - echo.lag) > -0.1 * echo.lag:
                shapes[echo.second, -1] = max(earlier, 0.0)
            yield shapes
        for index, period in enumerate(self._periods):
            if period < math.inf:
                shapes, delay = fit.shapes.copy(), fit.delays[index]
                shapes[index, -1] = delay % period + period * (delay < period)
                yield shapes
            if fit.problem.structure.has_zero:
                # 1 - a s is nearly (1 + a s) exp(-2 a s).
                shapes, lead = fit.shapes.copy(), fit.shapes[index, -2]
                shapes[index, -2:] -= 2 * lead
                yield shapes


def fits_as_well(fit: Fit, best: Fit) -> bool:
    """On the rows that both use."""
    problem = best.problem
    rows = fit.problem.used & problem.used
    errors = [(problem.measured - each.predicted)[rows] for each in (fit, best)]
    return worsening(errors[0], errors[1], 1e-5 * float(problem.measured.std())) < _AS_WELL


def _echoes(even: Problem) -> Iterator[Echo]:
    count = len(even.time)
    moves = [_moves(each.signals[0].values) for each in even.drives]
    spectra = scipy.fft.rfft(moves, 2 * count)
    for first, second in itertools.permutations(range(len(moves)), 2):
        overlaps = scipy.fft.irfft(spectra[second] * spectra[first].conj(), 2 * count)[:count]
        energies = np.cumsum(moves[first] ** 2)[::-1] * (moves[second] @ moves[second])
        likeness = abs(overlaps) / np.sqrt(energies + 1e-6 * energies[0] + 1e-300)
        around = np.pad(likeness, 1)
        peaks = np.flatnonzero((likeness > _ALIKE) & (likeness >= around[:-2]))
        peaks = peaks[likeness[peaks] > around[2:][peaks]]
        for peak in sorted(peaks, key=lambda each: -likeness[each])[:_ECHOES_PER_PAIR]:
            yield Echo(first, second, float(even.time[peak]), bool(likeness[peak] > _SAME))


def _moves(values: Floats) -> Floats:
    """The changes, without the noise between steps, and blurred over a sample each way."""
    changes = np.diff(values, prepend=0.0)
    large = abs(changes) > 8 * np.median(abs(changes))
    return np.convolve(changes * large if large.any() else changes, [1.0, 2.0, 1.0], "same")
