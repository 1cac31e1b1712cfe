"""The arguments of a CDM block for a plant, with a choice of tau if the user leaves it open."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.design.cdm import design_cdm
from cosim.design.tuning.margins import Transfer, margins
from cosim.design.tuning.plants import reduced
from cosim.design.tuning.rules import rounded
from cosim.errors import CosimWarning, InputError

_PEAK_SENSITIVITY = 1.7


def cdm_arguments(
    plant: Transfer, tau: float | None, indices: Sequence[float] | None
) -> tuple[dict[str, Any], Transfer]:
    """Also returns the controller's feedback part."""
    simple = plant
    if len(plant.poles) + plant.integrators > 2 and (plant.poles.real < 0).all():
        lags = reduced(plant, 1)
        bottom = [1.0, 0.0] if np.isinf(lags.first) else [lags.first, 1.0]
        simple = Transfer.of([lags.gain], bottom, lags.delay)
    top, bottom = ([rounded(each, 8) for each in side] for side in simple.polynomials())
    model: dict[str, Any] = {"numerator": top, "denominator": bottom}
    model |= {} if indices is None else {"indices": [*map(float, indices)]}
    response_time = float((1 / abs(simple.poles)).sum()) + simple.delay
    # The Pade form of a short delay makes the controller unstable unless tau is short too.
    models = [model | {"delay": rounded(simple.delay)}] * (simple.delay > 1e-3 * response_time)
    models += [model] * (indices is None or not models)
    if tau is None and not response_time:
        raise InputError("nothing limits the speed of an integrator with no dead time: give tau")
    taus = [tau] if tau else [rounded(response_time * x, 3) for x in np.geomspace(0.5, 20, 40)]

    tried = []
    for each, speed in itertools.product(models, taus):
        with warnings.catch_warnings(action="ignore", category=CosimWarning):
            law = _law(each | {"tau": speed})
        found = margins(law * plant)
        faults = not found.stable, bool((law.poles.real > 0).any()), found.peak_sensitivity
        tried.append((faults, each | {"tau": speed}))
        if faults <= (False, False, np.inf if tau else _PEAK_SENSITIVITY):
            break
    best = min(tried, key=lambda pair: pair[0])[1]
    return best, _law(best)


def _law(arguments: dict[str, Any]) -> Transfer:
    found = design_cdm(**arguments)
    return Transfer.of(found.b, found.a)
