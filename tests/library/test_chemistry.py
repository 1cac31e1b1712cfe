"""Reactions that run out, pH at its extremes, and exchangers against effectiveness-NTU."""

import numpy as np
import pytest

import cosim
from support.plants import failure, open_loop

BENCH = """model Bench
  import ProcessPlants.*;
  inner Liquid liquid(nSpecies = 2);
  input Real acid(start = 0), base(start = 0), hot(start = 1e-3), cold(start = 1e-3);
  parameter Real orders[2] = {1, 1};
  Vessels.FedBatchReactor batch(stoichiometry = [-1, -1], orders = {orders}, k0 = {1},
    species_start = {4, 9});
  Sensors.PHMeter meter(charges = {-1, 1});
  Boundaries.FlowSource one(T = 350), two(T = 290);
  Heat.HeatExchanger exchanger(UA = 8360, hasSolute = false);
  Boundaries.Sink drain1(T = 350), drain2(T = 290);
  output Real A = batch.species[1], pH = meter.y, duty = exchanger.Q_flow;
  output Real extremes[2] = {min(exchanger.side1.T), max(exchanger.side2.T)};
equation
  meter.u = {acid, base};
  one.q = hot;
  two.q = cold;
  connect(one.port, exchanger.port_a1);
  connect(two.port, exchanger.port_a2);
  connect(exchanger.port_b1, drain1.port);
  connect(exchanger.port_b2, drain2.port);
end Bench;
"""


@pytest.fixture
def bench(build_text, compiler):
    return build_text(BENCH, compiler=compiler)


@pytest.mark.parametrize("order", [0, 0.5])
def test_a_reactant_that_runs_out_stays_at_zero(bench, order):
    run = open_loop(bench, 8, 0.25, parameters={"orders": [order, 0]})
    left = np.maximum(4 ** (1 - order) - (1 - order) * run["time"], 0) ** (1 / (1 - order))
    assert run["A"] == pytest.approx(left, abs=2e-6)


def test_reactants_below_zero_do_not_run_away(bench):
    start = {"batch.species_start": [-1e-6, -1e-6], "batch.k0": [1e7]}
    assert abs(open_loop(bench, 10, 10, parameters=start)["A"][-1]) < 1e-7


def test_a_negative_order_is_refused(bench, capfd):
    assert "must not be negative" in failure(capfd, bench, 1, 1, parameters={"orders": [1, -1]})


def test_the_ph_follows_jumps_over_the_whole_scale(bench):
    excess = np.array([1e4, -1e4, 0, 1, -1e-4, 1e-6, -100])
    system = cosim.System()
    system.add("bench", cosim.FMU(bench))
    for time, each in enumerate(excess):
        system.schedule("bench.acid", max(each, 0), at=time)
        system.schedule("bench.base", max(-each, 0), at=time)
    expected = 7 - np.arcsinh(excess / 2e-4) / np.log(10)
    assert system.simulate(len(excess), 0.5)["bench.pH"][1::2] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("cold", [2e-3, 4e-3, -1e-3, -4e-3])
def test_the_duty_is_that_of_effectiveness_and_ntu(bench, cold):
    """A reversed flow makes it co-current. NTU is 2, and there are ten cells."""
    ratio = 1e-3 / cold
    passing = np.exp(-2 * (1 - ratio))
    effectiveness = (1 - passing) / (1 - ratio * (passing if cold > 0 else 1))
    duty = open_loop(bench, 400, 400, {"cold": cold})["duty"][-1]
    assert duty == pytest.approx(effectiveness * 4180 * 60, rel=2e-3)


@pytest.mark.parametrize(("hot", "cold"), [(1e-5, 1e-3), (1e-3, 1e-5), (0, 1e-3), (1e-5, -1e-5)])
def test_small_flows_take_no_temperature_past_the_feeds(bench, hot, cold):
    start = {"exchanger.T1_start": 350, "exchanger.T2_start": 290}
    run = open_loop(bench, 200, 2, {"hot": hot, "cold": cold}, start)
    assert run["extremes[1]"].min() > 290 - 1e-5
    assert run["extremes[2]"].max() < 350 + 1e-5
