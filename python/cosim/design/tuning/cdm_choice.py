"""The arguments of a CDM block for a plant, with a choice of tau if the user leaves it open."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.design.cdm import design_cdm
from cosim.design.tuning.margins import Transfer, margins
from cosim.design.tuning.reduction import reduced
from cosim.design.tuning.rules import rounded
from cosim.errors import CosimWarning, InputError

_PEAK_SENSITIVITY = 1.7


def cdm_arguments(
    plant: Transfer, hold: float, tau: float | None, indices: Sequence[float] | None
) -> tuple[dict[str, Any], Transfer]:
    """Also returns the controller's feedback part. `hold` is the delay that sampling adds."""
    response_time = float((1 / abs(plant.poles)).sum()) + plant.delay
    if tau is None and not response_time:
        raise InputError("nothing limits the speed of an integrator with no dead time: give tau")
    # From brisk to slow; and then faster, as an unstable plant needs.
    shares = [*np.geomspace(0.5, 20, 30), *np.geomspace(0.45, 0.02, 20)]
    taus = [tau] if tau else [rounded((response_time + hold) * share, 3) for share in shares]
    given = {} if indices is None else {"indices": [*map(float, indices)]}
    has_delay = plant.delay > 1e-3 * response_time or hold > response_time / 5
    models = _models(plant := plant.later(hold), has_delay)
    tried = []
    for model, speed in itertools.product(models[:1] if given else models, taus):
        arguments = model | given | {"tau": speed}
        with warnings.catch_warnings(action="ignore", category=CosimWarning):
            law = _law(arguments)
        found = margins(law * plant)
        faults = not found.stable, bool((law.poles.real > 0).any()), found.peak_sensitivity
        tried.append((faults, arguments))
        if faults <= (False, False, np.inf if tau else _PEAK_SENSITIVITY):
            break
    faults, best = min(tried, key=lambda pair: pair[0])
    if tau is None and faults[-1] > _PEAK_SENSITIVITY:
        text = f"no tau gives cdm a peak sensitivity below {faults[-1]:.3g}"
        warnings.warn(text, CosimWarning, stacklevel=4)
    return best, _law(best)


def _models(plant: Transfer, has_delay: bool) -> list[dict[str, Any]]:
    """The plant as the design sees it, with its delay and without.

    The Pade form of a short delay makes the controller unstable unless tau is short too.
    """
    is_simple = len(plant.poles) + plant.integrators <= 2 and not (plant.zeros.real < 0).any()
    if not is_simple and (plant.poles.real < 0).all() and plant.integrators < 2:
        lags = reduced(plant, 1)
        bottom = [1.0, 0.0] if np.isinf(lags.first) else [lags.first, 1.0]
        plant = Transfer.of([lags.gain], bottom, lags.delay)
    top, bottom = ([rounded(each, 8) for each in side] for side in plant.polynomials())
    model: dict[str, Any] = {"numerator": top, "denominator": bottom}
    return [model | {"delay": rounded(plant.delay)}, model] if has_delay else [model]


def _law(arguments: dict[str, Any]) -> Transfer:
    found = design_cdm(**arguments)
    return Transfer.of(found.b, found.a)
