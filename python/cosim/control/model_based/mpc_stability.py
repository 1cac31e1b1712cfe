"""Whether `MPC` would hold its own model steady, as long as no limit is reached."""

from __future__ import annotations

import numpy as np

from cosim.control.model_based.mpc_plan import Plan, Problem, Sampled
from cosim.design.linear.model import LinearModel
from cosim.design.linear.structure import zeros

# How far from the unit circle rounding may put a repeated eigenvalue.
_MARGIN = 1e-6
_MOST_STATES_FOR_ZEROS = 200


def instability(problem: Problem, model: Sampled, plan: Plan, dt: float) -> str:
    """What is wrong with the nominal loop, if anything. Its estimator is stable by itself.

    A mode that merely lasts is harmless unless a controlled variable shows it. There is one for
    each input that is left over, say.
    """
    (a, b), sizes = model.by_moves(), model.sizes
    values, vectors = np.linalg.eig((a + b @ plan.law()) * sizes / sizes[:, None])
    if (radius := abs(values).max()) > 1 + _MARGIN:
        return f"errors would double every {dt * np.log(2) / np.log(radius):.3g} s"
    shown = problem.on_outputs @ model.cd[: problem.controlled] * sizes
    lasting = vectors[:, abs(values) > 1 - 1e-3 * _MARGIN]
    if (abs(shown @ lasting) > 1e-4 * abs(shown).max(axis=1, keepdims=True)).any():
        return "some errors would never be corrected, as when a dead time outlasts the horizon"
    return ""


def inverse_response(problem: Problem, model: Sampled, dt: float) -> str:
    """A sentence on the slowest zero that no controller may cancel, if there is one."""
    n = len(model.g)
    if n > _MOST_STATES_FOR_ZEROS:
        return ""
    cd = model.cd[: problem.controlled]
    found = 1 + zeros(LinearModel(model.g - np.eye(n), model.h, cd[:, :n], cd[:, n:]))
    if not len(outside := np.log(found[(abs(found) > 1 + _MARGIN) & (found.real > 0)]) / dt):
        return ""
    rate = abs(outside).min()
    return (
        f" The model has a right-half-plane zero at {rate:.3g} 1/s, so the horizon must reach "
        f"well beyond {1 / rate:.3g} s."
    )
