"""The models of Process.mo, each by itself, so that none shortens the steps of another."""

import os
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


@pytest.mark.skipif(
    not any(
        any(Path(folder).glob("Modelica*/Fluid"))
        for folder in os.environ.get("MODELICAPATH", "").split(os.pathsep)
    ),
    reason="MODELICAPATH has no standard library",
)
def test_nothing_flows_between_two_dry_ports(build_text):
    path = build_text("""model M
        import Modelica.Fluid;
        package Water = Modelica.Media.CompressibleLiquids.LinearColdWater;
        inner Fluid.System system(energyDynamics = Fluid.Types.Dynamics.FixedInitial);
        Fluid.Vessels.OpenTank tanks[2](redeclare each package Medium = Water, each height = 5,
          each crossArea = 1, level_start = {1, 1.5}, each nPorts = 1, each portsData = {
            Fluid.Vessels.BaseClasses.VesselPortsData(diameter = 0.1, height = 3)});
        Fluid.Pipes.StaticPipe line(redeclare package Medium = Water, diameter = 0.02, length = 50,
          height_ab = -2);
        output Real y[2] = tanks.level;
      equation
        connect(tanks[1].ports[1], line.port_a);
        connect(line.port_b, tanks[2].ports[1]);
      end M;""")
    result = simulate(path, stop=10)
    assert [result[f"plant.y[{each}]"][-1] for each in (1, 2)] == pytest.approx([1, 1.5])
