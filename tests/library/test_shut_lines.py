"""A line that is shut at both ends traps liquid, whose pressure must still be solved for."""

import numpy as np
import pytest

import cosim

LINE = """model Line
  import ProcessPlants.*;
  inner Liquid liquid;
  input Real speed(start = 100), opening(start = 100);
  output Real q = valve.q;
  Boundaries.Sink pool;
  Piping.Pump pump(head_shutoff = 20, q_runout = 0.05, oneWay = true);
  Piping.Filter filter(q_nominal = 0.02, dp_nominal = 1e4);
  Valves.LinearValve valve(Kvs = 0.03);
  Boundaries.FixedPressure vessel(p = p_ambient + 3e4);
equation
  pump.speed = speed;
  valve.u = opening;
  connect(pool.port, pump.port_a);
  connect(pump.port_b, filter.port_a);
  connect(filter.port_b, valve.port_a);
  connect(valve.port_b, vessel.port);
end Line;
"""


def flow(speed, opening):
    """Where the pump's curve meets the losses, which add up as squares."""
    shutoff = 1000 * 9.81 * 20
    push = max(shutoff * (speed / 100) ** 2 - 3e4, 0)
    capacity = 0.03 * opening / 100
    return capacity * np.sqrt(push / (1e5 + capacity**2 * (shutoff / 0.05**2 + 1e4 / 0.02**2)))


def test_pump_with_a_check_valve_against_a_valve_that_shuts(build_text, compiler):
    settings = np.random.default_rng(0).choice([0.0, 30, 60, 100], size=(100, 2))
    system = cosim.System()
    system.add("line", cosim.FMU(build_text(LINE, compiler=compiler)))
    for time, (speed, opening) in enumerate(settings):
        system.schedule("line.speed", speed, at=time)
        system.schedule("line.opening", opening, at=time)
    halfway = system.simulate(stop=len(settings), step=0.5)["line.q"][1::2]
    assert halfway == pytest.approx([flow(*each) for each in settings], abs=1e-8)
