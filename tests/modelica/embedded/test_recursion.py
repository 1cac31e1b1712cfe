"""Functions that call themselves as often as their arguments need, and loops that must end."""

import math

import pytest

import cosim
from support.fmi_calls import simulate

MODEL = """model M
  function area "Of exp, by trapezoids that are halved until they are narrow"
    input Real a, b; output Real y;
  algorithm
    y := if b - a < 1e-3 then (b - a)*(exp(a) + exp(b))/2
      else area(a, (a + b)/2) + area((a + b)/2, b);
  end area;
  function even input Integer n; output Boolean y;
  algorithm y := if n == 0 then true else odd(n - 1); end even;
  function odd input Integer n; output Boolean y;
  algorithm y := if n == 0 then false else even(n - 1); end odd;
  function down input Real u; input Integer step; output Real y;
  algorithm
    assert(u > 0.2 or u < 0.1, "in the gap");
    y := if u < 1 then u else down(u - step, step);
  end down;
  function letters "Needs the value of a parameter in each of its many rounds"
    input Integer count; output String text = "";
  protected
    Integer i = 0;
  algorithm
    while i < count and text <> "never" loop i := i + 1; text := String(i); end while;
  end letters;
  function root "Diverges for a negative number"
    input Real u; output Real y = 1;
  protected
    Integer rounds = 0;
  algorithm
    while abs(y*y - u) > 1e-12 loop
      assert(rounds < 100, "no convergence");
      rounds := rounds + 1; y := (y + u/y)/2;
    end while;
  end root;
  parameter Real top = 2.5;
  Real side = root(top + time);
  parameter Integer count = 150, step = 1;
  Real x(start = 1), fixed[integer(area(0, 1.2))] = {1, 2};
  output Real integral = area(0, time), inverse = x, slope = der(area(0, 1 + time));
  output Real parity = if even(integer(7.5*time)) then 0 else 1;
  output Real rest = down(top + 0.01*time, step);
  output Real counted = if letters(count) == "150" then 1 else 0;
equation
  area(0, x) = 2 + time;
end M;"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    source = tmp_path_factory.mktemp("recursion") / "M.mo"
    source.write_text(MODEL)
    return cosim.build("M", source, "embedded")


def test_the_values_and_their_derivatives(path):
    result = simulate(path)
    expected = {"integral": math.e - 1, "inverse": math.log(4), "slope": math.e**2}
    for name, value in (expected | {"parity": 1, "rest": 0.51, "counted": 1}).items():
        assert result[f"plant.{name}"][-1] == pytest.approx(value, rel=1e-6), name


@pytest.mark.parametrize(
    ("top", "message"),
    [(5.15, "an assertion fails in M.down"), (600, "than 500 calls deep"), (-3, "no convergence")],
)
def test_a_fault_deep_inside_is_an_error(path, top, message):
    with pytest.raises(cosim.SimulationError, match=message):
        simulate(path, parameters={"top": top})
