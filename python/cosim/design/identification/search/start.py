"""Judges whether a record starts at rest, and how much of its start no model can follow."""

from __future__ import annotations

import math

import numpy as np

from cosim.design.fitting.uncertainty import worsening
from cosim.design.identification.search.problem import Drive, Problem
from cosim.design.identification.search.regression import Fit
from cosim.spool import Floats

# An input within this share of its range from a level is at that level.
_AT_LEVEL = 0.15


def moves_at_start(at_rest: Fit, moving: Fit) -> bool:
    """A made-up initial motion mends the shape of a low-order model, and spoils its gain.

    So it must show before the inputs move: always after a lone step, and otherwise if the record
    waits long enough for that.
    """
    if not earns_its_state(at_rest, moving):
        return False
    problem = moving.problem
    early = problem.used & (problem.time <= min(map(_first_move, problem.drives)))
    if early.sum() < 3:
        return not has_lone_steps(problem)
    noise = np.diff(moving.residuals).var() / 2 + _floor(problem) ** 2
    visible = _price(at_rest, moving) * noise / early.sum()
    if problem.measured[early].var() - moving.residuals[early[problem.used]].var() > visible:
        return True
    # Each part by itself, since large ones that cancel are the most made-up of all.
    claimed = max(
        (moving.weights[row] * moving.regressors[row, early]).var()
        for drive, part in zip(problem.drives, moving.slices, strict=True)
        for row in range(part.start + len(drive.terms), part.stop)
    )
    return bool(claimed < 2 * visible and not has_lone_steps(problem))


def earns_its_state(at_rest: Fit, moving: Fit) -> bool:
    """Whether the initial state earns its parameters, by the Bayesian information criterion."""
    # The free response of an endless lag is a drift, which mends any model.
    if moving.cost >= at_rest.cost or moving.endless_lags > at_rest.endless_lags:
        return False
    gained = worsening(at_rest.residuals, moving.residuals, _floor(moving.problem))
    return gained > _price(at_rest, moving)


def _price(at_rest: Fit, moving: Fit) -> float:
    return (len(moving.weights) - len(at_rest.weights)) * math.log(len(moving.residuals))


def _floor(problem: Problem) -> float:
    return 1e-7 * float(problem.measured.std())


def has_lone_steps(problem: Problem) -> bool:
    return all(map(_is_lone_step, problem.drives))


def _shares(drive: Drive) -> Floats:
    values = drive.signals[0].values
    return abs(values) / (np.ptp(np.append(values, 0.0)) or 1.0)


def _is_lone_step(drive: Drive) -> bool:
    """Or one pulse."""
    shares = _shares(drive)
    between = (shares > _AT_LEVEL) & (shares < 1 - 2 * _AT_LEVEL)
    return bool(between.mean() <= 0.05 and np.count_nonzero(np.diff(shares > 0.5)) <= 2)


def _first_move(drive: Drive) -> float:
    """When the input leaves its first level, which for a lone step may be noisy."""
    leaves = _shares(drive) > _AT_LEVEL * _is_lone_step(drive)
    return float(drive.signals[0].time[leaves.argmax()])


def skippable_time(fit: Fit, problem: Problem) -> float:
    """For one dead time, the output answers inputs from before the record.

    That time can be left out of the fit, unless it may hold the only step.
    """
    delays = [
        float(shape[-1] + fit.problem.step)
        for shape, drive in zip(fit.shapes, problem.drives, strict=True)
        if shape[-1] > problem.step and not _is_lone_step(drive)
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
