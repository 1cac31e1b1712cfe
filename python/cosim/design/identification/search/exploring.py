"""Finds the best fit without starting values, and its rivals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from cosim.design.identification.responses import free_responses
from cosim.design.identification.search.problem import Problem
from cosim.design.identification.search.regression import (
    Fit,
    Optimizer,
    refine,
    shape_limits,
)
from cosim.design.identification.search.rivals import Echoes, fits_as_well
from cosim.design.identification.search.scanning import scan_shapes
from cosim.design.identification.search.start import moves_at_start, skippable_time, unknown_past
from cosim.spool import Floats

Initial = Literal["auto", "rest", "estimate"]
_COARSE_SAMPLES = 4000
_STARTS = 3
_MOST_RIVALS = 4
# A fit whose cost is more than this many times the best is not worth a second look.
_HOPELESS = 3.0
# A mirror image starts up to a sample off, which may cost this share of the output's variation.
_BLUR = 0.03


def explanations(problem: Problem, initial: Initial, optimizer: Optimizer) -> list[Fit]:
    """The fit to report, and then others that are as good."""
    search = _Search(problem, optimizer)
    fit = search.best_fit(initial)
    fits = [fit, *search.other_minima(fit)]
    # Those that leave out more of the start have fewer errors to add up.
    rows = np.logical_and.reduce([each.problem.used for each in fits])
    if len(fits) > 1:
        alike = [Fit(each.problem.only(rows), each.shapes, each.at_rest) for each in fits]
        if (chosen := fits[alike.index(search.echoes.preferred(alike))]) is not fit:
            fits.remove(chosen)
            fit = search.final_fit(chosen)
    return [fit, *(each for each in fits if each is not fit and fits_as_well(each, fit))]


class _Search:
    """Searches a short version of the record widely, and then the record itself nearby."""

    def __init__(self, problem: Problem, optimizer: Optimizer) -> None:
        self._problem, self._optimizer = problem, optimizer
        count = min(max(round(problem.span / problem.step), len(problem.time)), _COARSE_SAMPLES)
        self._even = problem.averaged(count)
        self._is_long = len(problem.time) > _COARSE_SAMPLES
        self._trial = self._even if self._is_long else problem
        self.echoes = Echoes(problem, self._even)
        self._met: list[Fit] = []

    def best_fit(self, initial: Initial) -> Fit:
        problem, rough = self._problem, self._rough_fit(initial)
        if initial != "rest" and (skip := unknown_past(rough, problem)):
            even, trial = (each.only(each.time > skip) for each in (self._even, self._trial))
            again = self._nearest(trial, rough, False)
            rough = self.echoes.preferred([again, self._explore(even, trial, False)])
        fit = self.final_fit(rough)
        if self._is_long:
            fit = self._retry_fast_inputs(fit)
        if initial == "auto" and fit.at_rest:
            moving = Fit(fit.problem, fit.shapes, False)
            if unknown_past(fit, problem) or moves_at_start(fit, moving):
                fit = self.final_fit(moving)
        return fit

    def _rough_fit(self, initial: Initial) -> Fit:
        even, trial = self._even, self._trial
        if initial != "auto":
            return self._explore(even, trial, initial == "rest")
        fits = [self._explore(even, trial, at_rest) for at_rest in (True, False)]
        # Either search may have found the valley that the other missed.
        crossed = [self._nearest(trial, each, not each.at_rest) for each in fits]
        at_rest, moving = map(self.echoes.preferred, zip(fits, reversed(crossed), strict=True))
        return moving if moves_at_start(at_rest, moving) else at_rest

    def _nearest(self, problem: Problem, start: Fit, at_rest: bool) -> Fit:
        problem = replace(problem, horizons=start.problem.horizons)
        return refine(problem, start.shapes, at_rest, self._optimizer, rough=True)

    def final_fit(self, start: Fit) -> Fit:
        problem = replace(_usable(self._problem, start), horizons=start.problem.horizons)
        return refine(problem, start.shapes, start.at_rest, self._optimizer)

    def _explore(self, even: Problem, trial: Problem, at_rest: bool) -> Fit:
        fits = _minima(even, trial, at_rest, self._optimizer)
        if self.echoes.horizons:
            near = replace(trial, horizons=self.echoes.horizons)
            causal = min(_minima(even, near, at_rest, self._optimizer), key=_cost)
            fits += [causal, refine(trial, causal.shapes, at_rest, self._optimizer, rough=True)]
        self._met += fits
        return self.echoes.preferred(fits)

    def other_minima(self, fit: Fit) -> Iterator[Fit]:
        """Those that the search has met, or that mirror `fit`, if they may be as good."""
        trial, at_rest, optimizer = _usable(self._trial, fit), fit.at_rest, self._optimizer
        known = [own := Fit(replace(trial, horizons=fit.problem.horizons), fit.shapes, at_rest)]
        total = trial.measured.var() * len(trial.time)
        hopeless = _HOPELESS * own.cost + 1e-9 * total
        met = [each for each in self._met if each.at_rest == at_rest and each.cost < hopeless]
        starts = [*self.echoes.mirror_images(fit), *(x.shapes for x in sorted(met, key=_cost))]
        found = 0
        while starts:
            start = Fit(trial, np.clip(starts.pop(0), *shape_limits(trial)), at_rest)
            start = Fit(_usable(trial, start), start.shapes, at_rest)
            if found == _MOST_RIVALS or not _is_new(start, known):
                continue
            if start.cost > hopeless + _BLUR * total and not trial.structure.has_zero:
                continue
            other = refine(start.problem, start.shapes, at_rest, optimizer, rough=True)
            if _is_new(other, known) and fits_as_well(other, own):
                found += 1
                starts[:0] = self.echoes.mirror_images(other)
                yield self._nearest(_usable(self._problem, other), other, at_rest)
            known += [start, other]

    def _retry_fast_inputs(self, fit: Fit) -> Fit:
        """Averaging hides how a fast response divides into lag and delay. See a part in full."""
        problem, resolution = fit.problem, self._even.step
        fast = np.flatnonzero(fit.scales()[:, -1] < resolution + problem.step)
        if not len(fast):
            return fit
        shapes = fit.shapes.copy()
        for index in fast.tolist():
            part = fit.slices[index]
            others = fit.predicted - fit.weights[part] @ fit.regressors[part]
            known_delay = max(shapes[index, -1] - 2 * resolution, 0.0)
            excerpt, skipped = problem.excerpt(index, _COARSE_SAMPLES, known_delay, others)
            if excerpt.span and np.ptp(excerpt.drives[0].signals[0].values):
                even = excerpt.averaged(len(excerpt.time) - 1)
                best = min(_minima(even, excerpt, False, self._optimizer), key=_cost)
                shapes[index] = best.shapes[0]
                shapes[index, -1] += skipped
        shapes = np.clip(shapes, *shape_limits(problem))
        if Fit(problem, shapes, fit.at_rest).cost > 1.05 * fit.cost:
            return fit
        return min(fit, refine(problem, shapes, fit.at_rest, self._optimizer), key=_cost)


def _cost(fit: Fit) -> float:
    return fit.cost


def _usable(problem: Problem, fit: Fit) -> Problem:
    """Without the start that answers unknown inputs, if the delays are those of `fit`."""
    skip = 0.0 if fit.at_rest else skippable_time(fit, problem)
    return problem.only(problem.time > skip) if skip else problem


def _is_new(fit: Fit, known: list[Fit]) -> bool:
    """Whether it has other delays than all of them, or gives the output to other inputs."""
    apart, shares = 2 * fit.problem.step, _shares(fit)
    return all(
        (abs(fit.delays - each.delays) > apart + 0.1 * each.delays).any()
        or abs(shares - _shares(each)).max() > 0.5
        for each in known
    )


def _shares(fit: Fit) -> Floats:
    """Of each input in what they all do to the output."""
    effects = np.array([(fit.weights[x.start] * fit.regressors[x.start]).std() for x in fit.slices])
    return np.asarray(effects / (effects.sum() or 1.0))


def _minima(even: Problem, trial: Problem, at_rest: bool, optimizer: Optimizer) -> list[Fit]:
    """Takes the inputs in turn: scans one with the others as they are, and refines them all."""
    count, structure = len(even.drives), even.structure
    shapes: dict[int, Floats] = {}

    def scan(index: int, sharp: bool) -> list[Floats]:
        known = [np.ones(len(even.time))]
        for other, shape in shapes.items():
            if other != index:
                known += [each.response(structure, shape) for each in even.drives[other].signals]
                known += [] if at_rest else free_responses(structure, shape, even.time)
        lower, upper = (side[index] for side in shape_limits(trial))
        return scan_shapes(even, even.drives[index], known, (lower, upper), at_rest, sharp)

    for index in [*range(count)] * (count > 1):
        shapes[index] = scan(index, True)[0]
    fits: list[Fit] = []
    for sharp in (False, True):
        for index in range(count):
            for candidate in scan(index, sharp)[: 1 if sharp else _STARTS]:
                start = [*(shapes | {index: candidate}).values()]
                fits.append(refine(trial, start, at_rest, optimizer, rough=True))
            shapes = dict(enumerate(min(fits, key=_cost).shapes))
    return fits
