"""The tuning rules. Each gives (kc, ti, td) of kc (1 + 1/(ti s) + td s), for a positive gain."""

from __future__ import annotations

import math
from dataclasses import replace

from cosim.design.loops.margins import phase_crossovers
from cosim.design.tuning.margins import Transfer
from cosim.design.tuning.reduction import Lags
from cosim.errors import InputError

Settings = tuple[float, float, float]


def rounded(value: float, digits: int = 6) -> float:
    """As it is printed, so that the margins are those of the block that is pasted."""
    return float(f"{value:.{digits}g}")


def simc(plant: Lags, derivative: bool, tau: float) -> Settings:
    """Skogestad (2003). For one lag, the derivative time of Grimholt and Skogestad (2018)."""
    if plant.damping < 1:
        return imc(plant, derivative, tau)
    horizon = tau + plant.delay
    kc = (1 if plant.first == math.inf else plant.first) / (abs(plant.gain) * horizon)
    ti = min(plant.first, 4 * horizon)
    return _from_series(kc, ti, (plant.second or plant.delay / 3) * derivative)


def imc(plant: Lags, derivative: bool, tau: float) -> Settings:
    """Lambda tuning for PI; for PID, Rivera, Morari and Skogestad (1986) and Chien (1988)."""
    gain, lag, delay = abs(plant.gain), plant.first, plant.delay
    if plant.damping < 1:
        ti = 2 * plant.damping * lag
        return ti / (gain * (tau + delay)), ti, lag / (2 * plant.damping)
    # Without a second lag to cancel, the derivative term cancels half of the delay.
    td = plant.second or delay / 2 * derivative
    horizon = tau + (delay if plant.second else delay - td)
    if lag == math.inf:
        return _from_series((tau + horizon) / (gain * horizon**2), tau + horizon, td)
    return _from_series(lag / (gain * horizon), lag, td)


def _from_series(kc: float, ti: float, td: float) -> Settings:
    return kc * (1 + td / ti), ti + td, td * ti / (ti + td)


def ziegler_nichols(plant: Lags, derivative: bool) -> Settings:
    """The rule for the reaction curve (1942)."""
    slope = abs(plant.gain) / (1 if plant.first == math.inf else plant.first)
    kc, delay = 1 / (slope * plant.delay), plant.delay
    return (1.2 * kc, 2 * delay, delay / 2) if derivative else (0.9 * kc, delay / 0.3, 0.0)


def ultimate(plant: Transfer, derivative: bool) -> Settings:
    """Ziegler and Nichols's rule for the gain and the period at which the loop would cycle."""
    plant = replace(plant, gain=abs(plant.gain))
    grid = plant.frequencies()
    crossovers = phase_crossovers(plant.response, grid, plant.response(grid)).tolist()
    if not crossovers or (plant.poles.real > 0).any():
        raise InputError("the plant has no ultimate gain: it is unstable, or never cycles")
    frequency = max(crossovers, key=lambda each: plant.logarithm(each).real)
    gain, period = math.exp(-plant.logarithm(frequency).real), math.tau / frequency
    return (0.6 * gain, period / 2, period / 8) if derivative else (0.45 * gain, period / 1.2, 0.0)


def amigo(plant: Lags, derivative: bool) -> Settings:
    """Åström and Hägglund, Advanced PID Control (2006)."""
    k, t, d = abs(plant.gain), plant.first, plant.delay
    if t == math.inf:
        return (0.45 / (k * d), 8 * d, d / 2) if derivative else (0.35 / (k * d), 13.4 * d, 0.0)
    if derivative:
        return (
            (0.2 + 0.45 * t / d) / k,
            d * (0.4 * d + 0.8 * t) / (d + 0.1 * t),
            0.5 * d * t / (0.3 * d + t),
        )
    kc = (0.15 + (0.35 - d * t / (d + t) ** 2) * t / d) / k
    return kc, 0.35 * d + 13 * d * t**2 / (t**2 + 12 * d * t + 7 * d**2), 0.0
