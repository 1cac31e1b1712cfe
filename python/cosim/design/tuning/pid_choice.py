"""The arguments of a PID block by a rule, with a choice of tau if the user leaves it open."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.design.tuning import rules
from cosim.design.tuning.loop import Loop
from cosim.design.tuning.margins import Transfer, margins
from cosim.design.tuning.outcome import Method
from cosim.design.tuning.reduction import Lags, reduced
from cosim.errors import CosimWarning, InputError

_FILTER_RATIO = 10
_PEAK_SENSITIVITY = 2.0
_NO_DELAY = "this rule needs a dead time, and the model has next to none. simc needs none."


def pid_settings(
    loop: Loop, method: Method, derivative: bool, tau: float | None
) -> tuple[rules.Settings, float | None]:
    """Only the plant's own delay sets the speed: a short hold would call for an endless gain."""
    plant, resolution = loop.plant.transfer, loop.plant.resolution
    if derivative and plant.zeros.size and not plant.rolls_off():
        _warn("the output jumps when the input does, so there is no derivative term")
        derivative = False
    if method == "ziegler-nichols-ultimate":
        quarter_turns = len(plant.poles) + plant.integrators + np.sign(plant.zeros.real).sum()
        is_coarse = 0 < (1 / abs(plant.poles)).sum() <= 5 * loop.hold
        if plant.delay <= resolution and quarter_turns < 3 and not is_coarse:
            raise InputError(_NO_DELAY)
        return rules.ultimate(loop.transfer, derivative), None
    own = reduced(plant, 1 + (derivative and method in ("simc", "imc")))
    lags = replace(own, delay=own.delay + loop.hold)
    has_delay = own.delay > max(resolution / 2, 1e-3 * own.first if own.first < math.inf else 0)
    has_delay = has_delay or lags.delay >= lags.first / 5
    if method == "simc":
        tau = tau or (lags.delay if has_delay else _tau_without_delay(lags))
        settings = rules.simc(lags, derivative, tau)
    elif method == "imc":
        if lags.first == math.inf:
            tau = tau or (3 * lags.delay if has_delay else _tau_without_delay(lags))
        tau = tau or max(lags.first, 3 * lags.delay)
        settings = rules.imc(lags, derivative, tau)
    elif has_delay:
        settings = (rules.amigo if method == "amigo" else rules.ziegler_nichols)(lags, derivative)
    else:
        raise InputError(_NO_DELAY)
    has_lead = (plant.zeros.real < 0).any()
    return _tamed(settings, lags, loop.transfer) if has_lead else settings, tau


def _warn(text: str) -> None:
    warnings.warn(text, CosimWarning, stacklevel=2)


def _tau_without_delay(lags: Lags) -> float:
    if lags.first == math.inf:
        raise InputError("nothing limits the speed of an integrator with no dead time: give tau")
    tau = lags.first / 5
    _warn(f"the model has next to no dead time to set the speed by, so tau is {tau:.3g} s")
    return tau


def _tamed(settings: rules.Settings, lags: Lags, plant: Transfer) -> rules.Settings:
    """Lags alone understate how fast a plant with a lead answers. Lower kc to make up for it."""
    kc, ti, td = settings

    def peak(share: float, transfer: Transfer = plant) -> float:
        law = pid_arguments((share * kc, ti, td), plant.gain < 0)[1]
        return float(np.nan_to_num(margins(law * transfer).peak_sensitivity, nan=math.inf))

    limit = max(_PEAK_SENSITIVITY, peak(1, lags.transfer))
    share = next((0.5**power for power in range(14) if peak(0.5**power) <= limit), 1.0)
    if share == 1:
        return settings
    for step in (2 ** (0.5**power) for power in range(1, 7)):
        share *= step if peak(share * step) <= limit else 1
    _warn(f"the rules know no lead, so kc is lowered for a peak sensitivity of {limit:.2g}")
    return share * kc, ti, td


def pid_arguments(settings: rules.Settings, reverse: bool) -> tuple[dict[str, Any], Transfer]:
    """The block's arguments, and its law with the derivative filter that it has by default."""
    kc, ti, td = map(rules.rounded, settings)
    arguments = (
        {"kc": kc, "ti": ti} | ({"td": td} if td else {}) | ({"reverse": True} if reverse else {})
    )
    tf = td / _FILTER_RATIO
    top = np.array([ti * (td + tf), ti + tf, 1.0]) * (-kc if reverse else kc)
    return arguments, Transfer.of(top, [ti * tf, ti, 0.0])
