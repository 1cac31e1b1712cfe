"""The times that OpenModelica's sources compare the time with."""

import pytest

from cosim.fmi.openmodelica.time_windows import stops_between, time_bounds
from cosim.fmi.variables import Variable

SOURCE = """const char *M_relationDescription(int i)
{
  const char *res[] = {"time > a.t[2]", "time <= a.t[2] + 2e-1 * /*Real*/(n)", "-1.0 >= time",
  "time > x", "time > max(n, 1.0)", "time > hidden", "time > 1.0 / 0.0", "x > 7.0"};
  return res[i];
}"""


def test_stops_lie_between_the_bounds_that_follow_from_parameters(tmp_path):
    (tmp_path / "sources").mkdir()
    (tmp_path / "sources" / "M_05evt.c").write_text(SOURCE)
    rows = [("a.t[2]", "fixed", 3.0), ("n", "fixed", 5), ("x", "continuous", 9.0)]
    variables = {name: Variable(name, 0, "Real", "local", kind, None, x) for name, kind, x in rows}
    stops = stops_between(time_bounds(tmp_path), variables, lambda found: [found[0].start])
    assert stops == pytest.approx([1, 3.5])
