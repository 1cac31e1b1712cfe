"""The models of Process.mo, each by itself, so that none shortens the steps of another."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import lambertw

import cosim
from support.fmi_calls import CS, ME, simulate


@np.vectorize
def acid(t):
    def charge(ph):
        h = 10**-ph
        return 0.05 - 0.02 * np.cos(t) + h - 1e-14 / h - 0.05 * 1.8e-5 / (1.8e-5 + h)

    return brentq(charge, 0, 14)


def exchanger(t):
    hot = 2001 + 40 * t
    decay = np.exp(-8000 * (1 / hot - 1 / 4000))
    return hot * 70 * (1 - decay) / (1 - hot / 4000 * decay)


def sorption(times):
    def rate(_, y):
        q = lambertw(np.e * y * np.exp((1 - y) / 2)).real
        return -0.1 * y / (1 + (1 / y - 0.5) / (1 / q + 1))

    return solve_ivp(rate, times[[0, -1]], [1], t_eval=times, rtol=1e-10, atol=1e-12).y[0]


# The stop time, the step, the answer, and the error that is allowed.
CASES = {
    "Acid": (6, 0.1, acid, 1e-6),
    "Dilution": (2, 0.5, lambda t: np.where(t < 1, 1, 0.5), 1e-9),
    "TwoVessels": (1000, 2, lambda t: 4 * np.sin(t) - 2 * np.cos(t) + 12 * np.exp(-2 * t), 9e-3),
    "Exchanger": (100, 0.05, exchanger, 0.1),
    "Sorption": (10, 1, sorption, 1e-6),
    "SteadyGas": (10, 5, lambda t: np.sqrt(320) / 3e-5, 1e-2),
    "SteadyLevel": (10, 5, lambda t: 4, 1e-8),
}


@pytest.mark.parametrize("name", CASES)
def test_at_each_recorded_point(name):
    source = Path(__file__).with_name("Process.mo")
    path = cosim.build(f"Process.{name}", source=source, compiler="embedded")
    stop, step, answer, allowed = CASES[name]
    for kind in (CS, ME):
        result = simulate(path, kind, stop=stop, step=step)
        assert np.abs(result["plant.y"] - answer(result.time)).max() < allowed
