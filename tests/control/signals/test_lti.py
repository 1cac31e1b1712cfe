import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammainc

import cosim
from cosim.control import LTI, Sum
from support.block_runs import Samples, respond

DT = 0.2
U = np.random.default_rng(0).normal(size=(2, 40))
A, B, C = [[-1, 2], [-3, -0.5]], [[1, 0.5], [0, 2]], [[1, 0], [0.3, 1], [2, 2]]
FEEDTHROUGH = [np.zeros((3, 2)), [[0, 1], [0, 0], [0, 2]], np.ones((3, 2))]


def outputs_of(block):
    return list(respond(block, DT, **dict(zip(block.inputs, U, strict=True))).values())


@pytest.mark.parametrize("method", ["zoh", "tustin"])
@pytest.mark.parametrize("d", FEEDTHROUGH)
def test_every_form_of_a_system_equals_python_control(d, method):
    system = control.ss(A, B, C, d)
    discrete = system.sample(DT, method=method)
    expected = control.forced_response(discrete, U=U).outputs
    for block in (
        LTI(system, method=method),
        LTI(control.tf(system), method=method),
        LTI(a=A, b=B, c=C, d=d, method=method),
        LTI(discrete),
        LTI(a=discrete.A, b=discrete.B, c=discrete.C, d=discrete.D, sample_time=DT),
    ):
        assert_allclose(outputs_of(block), expected, atol=1e-10)


def test_a_static_gain_has_no_states():
    for block in (LTI(control.ss([], [], [], 3)), LTI(numerator=6, denominator=[2], x0="steady")):
        assert_allclose(respond(block, u=[1, 2]), [3, 6])


@pytest.mark.parametrize("lag", [1e-5, 1, 1e5])
def test_eight_lags_keep_their_digits_at_any_time_scale(lag):
    block = LTI(numerator=[1], denominator=np.poly([-1 / lag] * 8) * lag**8)
    y = respond(block, lag / 100, u=np.ones(2000))
    assert_allclose(y, gammainc(8, np.arange(2000) / 100), atol=1e-10)


@pytest.mark.parametrize(("method", "tolerance"), [("zoh", 1e-12), ("tustin", 1e-5)])
def test_it_starts_from_x0(method, tolerance):
    y = respond(LTI(a=-1, b=1, c=2, x0=[3], method=method), 0.001, u=np.zeros(1000))
    assert_allclose(y, 6 * np.exp(-np.arange(1000) / 1000), atol=tolerance)


@pytest.mark.parametrize("method", ["zoh", "tustin"])
@pytest.mark.parametrize("numerator", [[3], [1, 1, 3]])
def test_a_steady_start_stays_put(numerator, method):
    block = LTI(numerator=numerator, denominator=[4, 2, 1], x0="steady", method=method)
    assert_allclose(respond(block, u=[5] * 9), 15)


def test_the_operating_point_may_have_units():
    block = LTI(numerator=[2], denominator=[1, 1], u0="20 degC", y0=7)
    y = respond(block, u=Samples([294.15] * 5, "K"))
    assert_allclose(y, 7 + 2 * (1 - np.exp(-np.arange(5))))


def test_connections_convert_to_the_units_of_the_system():
    block = LTI(numerator=[2], denominator=[1], units={"u": "l/s", "y": "cm"}, y0="1 m")
    assert_allclose(respond(block, u=Samples([0.001, 0.002], "m3/s")), [102, 104])


def test_a_strictly_proper_system_closes_a_loop_without_a_lost_sample():
    plant = control.tf([2], [1, 1, 0])
    system = cosim.System()
    system.add("g", LTI(plant))
    system.add("error", Sum([1, -1]))
    system.set("error.u1", 1)
    system.connect("g.y", "error.u2")
    system.connect("error.y", "g.u")
    result = system.simulate(10, DT)
    expected = control.step_response(control.feedback(plant.sample(DT)), result.time).outputs
    assert_allclose(result["g.y"], expected, atol=1e-12)


def test_ports_are_named_by_the_system_or_by_the_user():
    named = control.ss(A, B, C, 0, inputs=["steam", "feed"])
    assert (LTI(named).inputs, LTI(named).outputs) == (("steam", "feed"), ("y1", "y2", "y3"))
    assert LTI(named, inputs=["p", "q"]).inputs == ("p", "q")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"numerator": [1]}, "give an LTI"),
        ({"numerator": [1], "denominator": [1, 1], "a": 1}, "give an LTI"),
        ({"numerator": [1, 0], "denominator": [0, 1]}, "more zeros than poles"),
        ({"a": A, "b": [1, 2], "c": [1, 2, 3]}, r"c must have the shape \(1, 2\)"),
        ({"a": [[1, 2], [3]], "b": 1, "c": 1}, "differ in length"),
        ({"a": 0, "b": 1, "c": 1, "x0": "steady"}, "integrator"),
        ({"a": 0, "b": 1, "c": 1, "x0": [1, 2]}, "1 states"),
        ({"a": 0, "b": 1, "c": 1, "u0": [1, 2]}, "one level for each"),
        ({"numerator": [1], "denominator": [1, 1], "x0": [1]}, "no named states"),
        ({"system": control.tf([1], [1, -0.5], 0.1)}, "sampled every 0.1 s"),
        ({"system": "1/(s+1)"}, "python-control"),
    ],
)
def test_bad_systems_are_refused(settings, message):
    with pytest.raises(cosim.InputError, match=message):
        respond(LTI(**settings), u=[1, 2])
