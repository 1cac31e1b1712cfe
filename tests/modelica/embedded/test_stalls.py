"""A run that cannot get on ends with the time and the cause. One that is only long goes on."""

import pytest

import cosim
from support.fmi_calls import CS, ME, simulate

# While the port is shut, nothing determines p. Opening it sets p so that it shuts again at once.
PORT = """model M
  parameter Real drift = 1;
  output Real y(start = 0, fixed = true);
  Real p(start = 0), open = if s > 0 then 1 else 0;
  Real s = (1 - open)*drift*(time - p^3 - p) - open - max(0, 0.3 - time);
equation
  open*(time - p^3 - p) = 0;
  der(y) = 1 - open;
end M;"""

RATES = """model M
  parameter Real friction = 0, w = 0;
  output Real y(start = 1, fixed = true), area(start = 0, fixed = true);
  Real v(start = 0, fixed = true);
equation
  der(y) = w*v - friction*sign(y);
  der(v) = -w*(y + 1e-4*v);
  der(area) = w*v^2;
end M;"""


@pytest.mark.parametrize("kind", [CS, ME])
def test_events_that_change_nothing_are_passed_if_tiny_and_else_an_error(build_text, kind):
    path = build_text(PORT)
    assert simulate(path, kind, parameters={"drift": 1e-9})["plant.y"][-1] == pytest.approx(1)
    with pytest.raises(cosim.SimulationError, match=r"stalls.*M\.mo:4.*t = 0\.\d"):
        simulate(path, kind)


@pytest.mark.parametrize("kind", [CS, ME])
def test_tiny_steps_are_an_error_only_if_they_are_erratic(build_text, kind):
    path = build_text(RATES)
    with pytest.raises(cosim.SimulationError, match=r"stalls: a rate jumps") as caught:
        simulate(path, kind, stop=1e6, step=1e6, parameters={"friction": 1})
    assert "t = 1." in str(caught.value)
    # 30,000 swings in the first millionth of the step, and then rest. Damping takes all energy.
    ringing = simulate(path, kind, stop=1e6, step=1e6, parameters={"w": 2e5})
    assert ringing["plant.area"][-1] == pytest.approx(0.5 / 1e-4, rel=2e-3)
