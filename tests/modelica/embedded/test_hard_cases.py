"""Models at the edges of loops, events and delays: each is right, or says what is wrong."""

# ruff: noqa: E501
import math

import fmpy
import pytest
from fmpy.fmi1 import FMICallException

import cosim
from support.fmi_calls import CS, ME, instance, simulate

STATE, COUNT = "Real y(start = 0, fixed = true);", "Integer y(start = 0, fixed = true);"
# The value of y at 1 s, and the model.
CASES = {
    "bound of a value inside a loop": (2, "Real x, y(min = 0); equation x = -y - 1; x*y = -1 - 5*time;"),
    "delay in a loop at the start": (2, "Real y = 1 + delay(y, 0.3)/2;"),
    "pulse of sign": (0.02, f"{STATE} equation der(y) = max(0, sign(0.01 - abs(time - 0.63)));"),
    "pulse of max": (1, f"{STATE} Real d = time - 0.63; equation der(y) = 1e4*max(0, 0.01 - abs(d));"),
    "kink in a branch not taken": (2 / 3 * 0.5**1.5, f"{STATE} equation der(y) = if time > 0.5 then abs(sqrt(time - 0.5)) else 0;"),
    "narrow band": (1e-3, f"{STATE} Real x(start = 0); equation der(x) = 1; der(y) = if abs(x - 0.63) < 5e-4 then 1 else 0;"),
    "smooth pulse": (math.pi**0.5, f"{STATE} equation der(y) = 100*exp(-((time - 0.43)/0.01)^2);"),
    "smooth edges": (0.04, f"{STATE} parameter Real w = 0.002; equation 2*der(y) = tanh((time - 0.5)/w) - tanh((time - 0.54)/w);"),
    "root that moves past another's place": (-1, "Real y(start = 1), c = 1 - 2*time; equation (y - c)*(y - c - 1.5) = 0;"),
    "roots with no start values": ((1e5/3)**0.5, "Real p1, p2, y; equation y = sqrt(2e5 - p1); y = sqrt(p1 - p2); y = sqrt(p2 - 1e5);"),
    "delay of rounding noise": (1, "Real z = 1e5 + 1e3*time, y = 1 + delay(sqrt(z)^2 - z, 0.01);"),
    "kink at rest in noise": (1, "Real z = 1e5 + 1e3*time, y(start = 1); equation der(y) = abs(sqrt(z)^2 - z);"),
    "sample after a time": (7, f"{COUNT} equation when sample(0, 0.1) and time > 0.3 then y = pre(y) + 1; end when;"),
    "sample until a time": (6, f"{COUNT} equation when sample(0, 0.1) and time <= 0.5 then y = pre(y) + 1; end when;"),
    "assertion up to the stop": (1, 'Real y = time; equation assert(time <= 1, "too late");'),
    "tiny state": (math.exp(-2), "Real x(start = 1e-12), y = 1e12*x; equation der(x) = -2*x;"),
    "tiny state from zero": (1 - math.exp(-5), "Real x(start = 0), y = 1e12*x; equation der(x) = 5*(1e-12 - x);"),
}  # fmt: skip


def model(body):
    return f"model M output Real result = y;\n{body} end M;"


@pytest.mark.parametrize("case", CASES)
def test_the_value_is_right(build_text, case):
    expected, body = CASES[case]
    path = build_text(model(body))
    for kind in (CS, ME):
        assert simulate(path, kind)["plant.result"][-1] == pytest.approx(expected, rel=2e-5)
        result = fmpy.simulate_fmu(path, stop_time=1, output_interval=1, fmi_type=kind)
        assert result["result"][-1] == pytest.approx(expected, rel=1e-4)


def test_a_bound_follows_its_parameter(build_text):
    path = build_text(model("parameter Real top = 9; Real y(max = top); equation y*y = 3 + time;"))
    assert simulate(path, parameters={"top": 0})["plant.result"][-1] == pytest.approx(-2)


def test_a_condition_on_a_steady_variable_follows_tuning(build_text):
    path = build_text(model("parameter Real k = 1; Real z = 2*k, y = if z > 3 then z else 0;"))
    with instance(path) as calls:
        assert calls.start()["result"] == 0
        calls["k"] = 2
        assert calls["result"] == 4


@pytest.mark.parametrize(
    "body",
    [
        "Real y = noEvent(if sqrt(0.5 - time) > 2 then 1 else 2);",
        "parameter Real a = -1; Real y = if not log(a) > 2 then 1 else 2;",
    ],
)
def test_an_undefined_condition_is_not_taken_for_false(build_text, body):
    with pytest.raises(cosim.SimulationError, match="not a number"):
        simulate(build_text(model(body)))


def test_chatter_ends_under_the_solver_of_an_importer(build_text, capsys):
    path = build_text(model("Real y(start = 0.5); equation der(y) = if y > 0 then -1 else 1;"))
    with pytest.raises(FMICallException):
        fmpy.simulate_fmu(path, stop_time=1, fmi_type=ME, record_events=False)
    assert "events chatter" in capsys.readouterr().out
    with pytest.raises(cosim.SimulationError, match=r"chatter.*M\.mo:2"):
        simulate(path)


def test_a_discrete_variable_that_does_not_settle_is_named(build_text):
    path = build_text(model("Real y, z = 1 - y; equation when sample(0, 1) then y = z; end when;"))
    with pytest.raises(cosim.SimulationError, match=r"without pre \(y \(M\.mo:2"):
        simulate(path)


BALL = "Real y(start = 0.1), v; equation der(y) = v; der(v) = -9.81; when y < 0 then reinit(v, -0.5*pre(v)); end when;"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (BALL, "pile up at t = 0.428"),
        ("Real x, y; equation x + y = time; 2*x + 2*y = 2*time;", "singular"),
    ],
)
def test_a_doubtful_result_has_a_warning(build_text, caplog, body, message):
    simulate(build_text(model(body)))
    assert message in caplog.text


def test_sliding_in_the_middle_of_a_band_makes_no_events(build_text):
    sliding = "der(x) = -sign(x); der(y) = if abs(x) < 2 then 1 else 0;"
    path = build_text(model(f"{STATE} Real x(start = 0.3); equation {sliding}"))
    assert simulate(path)["plant.result"][-1] == pytest.approx(1)
