"""Fits that differ from a given one in what the samples leave open."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cosim.design.identification.responses import Signal
from cosim.design.identification.search.regression import Fit, Optimizer, delayed, refine
from cosim.design.identification.search.rivals import fits_as_well
from cosim.design.identification.search.start import earns_its_state, has_lone_steps


def from_motion(fit: Fit, optimizer: Optimizer) -> Iterator[Fit]:
    """The fit with an initial state, if it is better and was passed over all the same."""
    if fit.at_rest and not has_lone_steps(fit.problem):
        moving = Fit(fit.problem, fit.shapes, False)
        if earns_its_state(fit, moving):
            moving = refine(fit.problem, fit.shapes, False, optimizer, rough=True)
            yield from [moving] * earns_its_state(fit, moving)


def within_the_sample(fit: Fit, optimizer: Optimizer) -> Iterator[Fit]:
    """Where the response jumps, the fits at the ends of the range of delays that are as good."""
    step = fit.problem.step
    for index in [i for i, each in enumerate(fit.problem.drives) if fit.problem.jumps(each)]:
        for side in (1, -1):
            last = fit
            for reach in side * step * 2.0 ** np.arange(8):
                other = delayed(fit, index, reach, optimizer)
                if other.delays[index] == last.delays[index] or not fits_as_well(other, fit):
                    break
                last = other
            yield delayed(last, index, -0.999 * step, optimizer) if side < 0 else last


def with_instant_inputs_joined(fit: Fit, optimizer: Optimizer) -> Fit:
    """An output that moves in the same sample as its input shows that the input moved earlier."""
    problem = fit.problem
    drives = [
        replace(drive, signals=[Signal(each.time, each.values, False) for each in drive.signals])
        if drive.signals[0].held and delay < problem.step and scale < 3 * problem.step
        else drive
        for drive, delay, scale in zip(problem.drives, fit.delays, fit.scales()[:, -1], strict=True)
    ]
    if drives == problem.drives or problem.structure.has_feedthrough:
        return fit
    joined = refine(replace(problem, drives=drives), fit.shapes, fit.at_rest, optimizer, rough=True)
    if joined.cost < 0.8 * fit.cost:
        return refine(joined.problem, joined.shapes, fit.at_rest, optimizer)
    return fit
