"""Pipes with a volume, through fronts, standstills and reversals."""

import numpy as np
import pytest

import cosim
from cosim.design import linearize, trim

LINE = """model Line "Two pipes in a row between two tanks"
  import ProcessPlants.*;
  inner Liquid liquid(nSpecies = 1);
  input Real q(start = 1e-3);
  Vessels.MixingTank first(area = 0.2, T_start = 340, species_start = {43});
  Piping.PlugFlowPipe near(V = 0.01, c_start = 43), far(V = 0.02, T_start = 280);
  Vessels.MixingTank second(area = 0.2);
  Forced pump;
  output Real arriving = far.port_b.c, ends[3] = {second.T, second.c, second.species[1]};
  model Forced
    extends Interfaces.TwoPort;
    Interfaces.RealInput u;
  equation
    q = u;
  end Forced;
equation
  pump.u = q;
  connect(first.port_b, pump.port_a);
  connect(pump.port_b, near.port_a);
  connect(near.port_b, far.port_a);
  connect(far.port_b, second.port_a);
end Line;
"""
LAG = """model Lag
  import ProcessPlants.*;
  inner Liquid liquid;
  input Real c(start = 1);
  output Real y = pipe.port_b.c;
  Boundaries.Feed feed;
  Piping.%s pipe;
  Boundaries.Sink drain;
equation
  feed.q = 1e-3;
  feed.T = 300;
  feed.c = c;
  connect(feed.port, pipe.port_a);
  connect(pipe.port_b, drain.port);
end Lag;
"""


def run(fmu, flows, stop, step):
    system = cosim.System()
    system.add("line", cosim.FMU(fmu))
    for time, flow in flows.items():
        system.schedule("line.q", flow, at=time)
    return system.simulate(stop, step)


def test_a_slug_arrives_whole_after_a_standstill_and_a_reversal(build_text, compiler):
    # 12 l in, a rest, 4 l back: the slug has 12 l to go at 24 s, and is 10 l long.
    result = run(build_text(LINE, compiler=compiler), {12: 0, 20: -1e-3, 24: 1.6e-3}, 45, 1)
    later = result.time >= 24
    inside = (result.time > 31.5) & (result.time < 37.75)
    assert result["line.arriving"][later] == pytest.approx(43 * inside[later], abs=1e-6)


def test_liquid_that_is_pumped_to_and_fro_comes_to_the_mean_of_all(build_text, compiler):
    flows = {20 * i: 8e-3 * (-1) ** i for i in range(60)}
    # OpenModelica's contents are straight between solver steps, and here they pass 60 times.
    step, error = (5, 2e-5) if compiler == "embedded" else (2, 1e-4)
    result = run(build_text(LINE, compiler=compiler), flows, 1200, step)
    mean = [(0.2 * 340 + 0.21 * 293.15 + 0.02 * 280) / 0.43, 1, 20]
    assert [result[f"line.ends[{i}]"][-1] for i in (1, 2, 3)] == pytest.approx(mean, rel=error)


def test_only_the_segmented_pipe_can_be_linearised(build_text):
    with pytest.raises(cosim.InputError, match="SegmentedPipe"):
        trim(cosim.FMU(build_text(LAG % "PlugFlowPipe")))
    system = linearize(trim(cosim.FMU(build_text(LAG % "SegmentedPipe"))))
    assert system(0.3j) == pytest.approx((1 + 0.3j) ** -10)
    assert np.angle(system(1e-4j)) == pytest.approx(-10e-4)
