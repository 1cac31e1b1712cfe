"""Finds the best fit without starting values."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from cosim.design.identification.problem import Problem
from cosim.design.identification.regression import Fit, Optimizer, refine, shape_limits
from cosim.design.identification.responses import Signal, free_responses
from cosim.design.identification.scanning import scan_shapes
from cosim.design.identification.start import moves_at_start, skippable_time, unknown_past
from cosim.spool import Floats

Initial = Literal["auto", "rest", "estimate"]
_COARSE_SAMPLES = 4000
_STARTS = 3


def best_fit(problem: Problem, initial: Initial, optimizer: Optimizer) -> Fit:
    """Searches a short version of the record widely, and then the record itself nearby."""
    count = min(max(round(problem.span / problem.step), len(problem.time)), _COARSE_SAMPLES)
    even = problem.averaged(count)
    is_long = len(problem.time) > _COARSE_SAMPLES
    rough = _rough_fit(even, even if is_long else problem, initial, optimizer)
    if initial != "rest" and (skip := unknown_past(rough, problem)):
        later = [each.only(each.time > skip) for each in (even, even if is_long else problem)]
        again = refine(later[1], rough.shapes, False, optimizer, rough=True)
        rough = min(again, _explore(later[0], later[1], False, optimizer), key=_cost)
    fit = _final_fit(problem, rough, optimizer)
    if is_long:
        fit = _retry_fast_inputs(fit, even.step, optimizer)
    if initial == "auto" and fit.at_rest:
        moving = Fit(problem, fit.shapes, False)
        if unknown_past(fit, problem) or moves_at_start(fit, moving):
            fit = _final_fit(problem, moving, optimizer)
    return fit if fit.at_rest else _with_shortest_delays(fit, problem, optimizer)


def with_instant_inputs_joined(fit: Fit, optimizer: Optimizer) -> Fit:
    """An output that moves in the same sample as its input shows that the input moved earlier."""
    problem = fit.problem
    drives = [
        replace(drive, signals=[Signal(each.time, each.values, False) for each in drive.signals])
        if drive.signals[0].held and delay < problem.step / 100 and scale < 3 * problem.step
        else drive
        for drive, delay, scale in zip(
            problem.drives, fit.shapes[:, -1], fit.scales()[:, -1], strict=True
        )
    ]
    if drives == problem.drives:
        return fit
    joined = refine(replace(problem, drives=drives), fit.shapes, fit.at_rest, optimizer, rough=True)
    if joined.cost < 0.8 * fit.cost:
        return refine(joined.problem, joined.shapes, fit.at_rest, optimizer)
    return fit


def _with_shortest_delays(fit: Fit, problem: Problem, optimizer: Optimizer) -> Fit:
    """Of the delays that a periodic input cannot tell apart, the first."""
    periods = [each.period or math.inf for each in problem.drives]
    if (fit.shapes[:, -1] < periods).all():
        return fit
    shapes = fit.shapes.copy()
    shapes[:, -1] = np.where(shapes[:, -1] < periods, shapes[:, -1], shapes[:, -1] % periods)
    other = refine(fit.problem, shapes, False, optimizer)
    return (
        other
        if other.cost <= 1.05 * fit.cost + 1e-12 * problem.measured.var() * len(problem.time)
        else fit
    )


def _rough_fit(even: Problem, trial: Problem, initial: Initial, optimizer: Optimizer) -> Fit:
    if initial != "auto":
        return _explore(even, trial, initial == "rest", optimizer)
    fits = [_explore(even, trial, at_rest, optimizer) for at_rest in (True, False)]
    # Either search may have found the valley that the other missed.
    crossed = [refine(trial, f.shapes, not f.at_rest, optimizer, rough=True) for f in fits]
    at_rest, moving = (min(pair, key=_cost) for pair in zip(fits, reversed(crossed), strict=True))
    return moving if moves_at_start(at_rest, moving) else at_rest


def _final_fit(problem: Problem, start: Fit, optimizer: Optimizer) -> Fit:
    if not start.at_rest and (skip := skippable_time(start, problem)):
        problem = problem.only(problem.time > skip)
    return refine(problem, start.shapes, start.at_rest, optimizer)


def _cost(fit: Fit) -> float:
    return fit.cost


def _retry_fast_inputs(fit: Fit, resolution: float, optimizer: Optimizer) -> Fit:
    """Averaging hides how a fast response divides into lag and delay. Look at a part in full."""
    problem = fit.problem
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
            shapes[index] = _explore(even, excerpt, False, optimizer).shapes[0]
            shapes[index, -1] += skipped
    shapes = np.clip(shapes, *shape_limits(problem))
    if Fit(problem, shapes, fit.at_rest).cost > 1.05 * fit.cost:
        return fit
    return min(fit, refine(problem, shapes, fit.at_rest, optimizer), key=_cost)


def _explore(even: Problem, trial: Problem, at_rest: bool, optimizer: Optimizer) -> Fit:
    """Takes the inputs in turn: scans one with the others as they are, and refines them all."""
    count = len(even.drives)
    shapes: dict[int, Floats] = {}

    def scan(index: int, sharp: bool) -> list[Floats]:
        known = [np.ones(len(even.time))]
        for other, shape in shapes.items():
            if other != index:
                known += [each.response(even.kind, shape) for each in even.drives[other].signals]
                known += [] if at_rest else free_responses(even.kind, shape, even.time)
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
            fits = [min(fits, key=_cost)]
            shapes = dict(enumerate(fits[0].shapes))
    return fits[0]
