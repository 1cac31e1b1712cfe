"""`initial()` and `terminal()` in the conditions of when-clauses."""

import pytest

import cosim
from support.fmi_calls import CS, ME, simulate

BOTH_ENDS = """model M
  parameter Real most = 10, enough = 10;
  Real x(start = 0, fixed = true);
  output Real mean(start = -1, fixed = true);
  output Integer listed(start = 0, fixed = true), joined(start = 0, fixed = true);
  output Integer after(start = 0, fixed = true);
equation
  der(x) = time;
  when terminal() then
    mean = x/time;
    assert(x < most, "the batch ended too full");
  end when;
  when time > enough then terminate("done"); end when;
  when {initial(), x > 1} then listed = pre(listed) + 1; end when;
  when initial() or x > 1 then joined = pre(joined) + 1; end when;
  when not initial() then after = pre(after) + 1; end when;
end M;"""


@pytest.mark.parametrize("kind", [CS, ME])
def test_terminal_acts_in_the_last_row(build_text, kind):
    path = build_text(BOTH_ENDS)
    assert simulate(path, kind, stop=3)["plant.mean"] == pytest.approx([-1, -1, -1, 1.5])
    assert simulate(path, kind, stop=0.3, step=0.1)["plant.mean"][-1] == pytest.approx(0.15)
    early = simulate(path, kind, stop=3, parameters={"enough": 1.5})
    assert early["plant.mean"][-1] == pytest.approx(0.75)
    with pytest.raises(cosim.SimulationError, match="the batch ended too full"):
        simulate(path, kind, stop=3, parameters={"most": 4})


def test_only_a_bare_initial_acts_at_the_start(build_text, caplog):
    result = simulate(build_text(BOTH_ENDS), stop=2)
    counts = [list(result[f"plant.{name}"]) for name in ("listed", "joined", "after")]
    assert counts == [[1, 1, 2], [0, 0, 1], [1, 1, 1]]
    assert caplog.text.count("does not act at the start") == 1
