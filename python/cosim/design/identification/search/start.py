"""Judges whether a record starts at rest, and how much of its start no model can follow."""

from __future__ import annotations

import math

import numpy as np

from cosim.design.fitting.uncertainty import significance
from cosim.design.identification.search.problem import Drive, Problem
from cosim.design.identification.search.regression import Fit

# An input within this share of its range from a level is at that level.
_AT_LEVEL = 0.15


def moves_at_start(at_rest: Fit, moving: Fit) -> bool:
    """Whether the initial state earns its parameters, by the Bayesian information criterion."""
    problem = moving.problem
    floor = 1e-7 * float(problem.measured.std())
    gained = significance(at_rest.residuals - moving.residuals, moving.residuals, floor)
    price = (len(moving.weights) - len(at_rest.weights)) * math.log(len(moving.residuals))
    if moving.cost >= at_rest.cost or gained <= price:
        return False
    # The free response of an endless lag is a drift, which mends any model and spoils its gain.
    if moving.endless_lags > at_rest.endless_lags:
        return False
    steps = [_step_time(each) for each in problem.drives]
    if math.isinf(max(steps)):
        return True
    # After a lone step, a made-up initial motion would mend the shape and spoil the gain.
    # So there, the motion must show before the step.
    early = problem.time[problem.used] <= min(steps)
    if early.sum() < 3:
        return False
    explained = problem.measured[problem.used][early].var() - moving.residuals[early].var()
    noise = np.diff(moving.residuals).var() / 2 + floor**2
    return bool(explained * early.sum() > price * noise)


def _step_time(drive: Drive) -> float:
    """When the input leaves its first level, if it is one step or one pulse. Else infinity."""
    signal = drive.signals[0]
    shares = abs(signal.values) / (np.ptp(np.append(signal.values, 0.0)) or 1.0)
    between = (shares > _AT_LEVEL) & (shares < 1 - 2 * _AT_LEVEL)
    if between.mean() > 0.05 or np.count_nonzero(np.diff(shares > 0.5)) > 2:
        return math.inf
    return float(signal.time[(shares > _AT_LEVEL).argmax()])


def skippable_time(fit: Fit, problem: Problem) -> float:
    """For one dead time, the output answers inputs from before the record.

    That time can be left out of the fit, unless it may hold the only step.
    """
    delays = [
        float(shape[-1] + fit.problem.step)
        for shape, drive in zip(fit.shapes, problem.drives, strict=True)
        if shape[-1] > problem.step and math.isinf(_step_time(drive))
    ]
    return min(max(delays, default=0.0), problem.span / 4)


def unknown_past(fit: Fit, problem: Problem) -> float:
    """The time to leave out, if the fit is much worse there than later."""
    skip = skippable_time(fit, problem)
    early = fit.problem.time[fit.problem.used] <= skip
    if not skip or early.all() or not early.any():
        return 0.0
    squares = fit.residuals**2
    usual = squares[~early].mean() + 1e-12 * float(problem.measured.var())
    return skip if squares[early].sum() > (4 * early.sum() + 25) * usual else 0.0
