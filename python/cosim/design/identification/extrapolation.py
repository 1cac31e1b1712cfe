"""Finds static gains that a record shows only by way of the model's kind.

Their intervals hold only if the process is of that kind, which errors with a pattern deny.
"""

from __future__ import annotations

import numpy as np
import scipy.signal

from cosim.design.identification.search.regression import Fit

_PATTERN = 0.3
"""The correlation of neighbouring errors from which they have one."""
_EXACT = 1e-3
_SETTLING, _RISING = 4, 2
"""In time constants. Without a pattern, it is enough that the output had time to rise."""
_LEAST_SLOW_SHARE = 0.15


def extrapolated_gains(fit: Fit) -> tuple[list[int], str]:
    """The inputs, and what is wrong."""
    problem, errors = fit.problem, fit.errors - fit.errors.mean()
    has_pattern = errors[1:] @ errors[:-1] > _PATTERN * (errors @ errors)
    is_exact = errors.std() < _EXACT * problem.measured.std()
    if problem.structure.kind == "integrator" or is_exact:
        return [], ""
    if has_pattern and _is_mostly_its_start(fit):
        return list(range(len(problem.drives))), (
            "most of the output's motion is put down to its state at the start, and little to the "
            "inputs. If they were stepped as the record began, give their values until then "
            "(--before). Otherwise test with steps that last until the output settles."
        )
    shares = [
        _slow_share(fit, k, _SETTLING if has_pattern else _RISING)
        for k in range(len(problem.drives))
    ]
    return [k for k, share in enumerate(shares) if share < _LEAST_SLOW_SHARE], (
        "the input's mean level never changes for as long as the output takes to settle. Test "
        "with longer steps."
    )


def _is_mostly_its_start(fit: Fit) -> bool:
    is_free = np.zeros(len(fit.weights), bool)
    for drive, part in zip(fit.problem.drives, fit.slices, strict=True):
        is_free[part.start + len(drive.terms) : part.stop] = True
    regressors = fit.regressors[:, fit.problem.used]
    free, forced = (fit.weights[rows] @ regressors[rows] for rows in (is_free, ~is_free))
    return bool(np.ptp(free) > 2 * np.ptp(forced))


def _slow_share(fit: Fit, index: int, lags: float) -> float:
    """The range of an input's mean over so many time constants, as a share of its usual range."""
    problem, values = fit.problem, fit.problem.drives[index].signals[0].values
    span = lags * problem.structure.pace(fit.shapes[index])
    rows = round(min(span, problem.span) / problem.step)
    if fit.at_rest:
        values = np.pad(values, (rows, 0))
    window = np.hanning(min(rows, len(values) // 2) + 2)[1:-1]
    if len(window) < 2:
        return 1.0
    means = scipy.signal.fftconvolve(values, window / window.sum(), "valid")
    usual = np.ptp(np.quantile(values, [0.02, 0.98]))  # a rare pulse must not dwarf the steps
    return float(np.ptp(means) / usual) if usual else 1.0
