import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cosim import InputError
from cosim.control import PID, Step
from support.block_runs import Samples, closed_loop, respond

DT = 0.1
RULES = {"forward": "euler", "backward": "backward_diff", "trapezoid": "bilinear"}
PLANT = control.tf([2], [3, 4, 1])


def noise(seed):
    """From rest."""
    return np.append(0, np.random.default_rng(seed).normal(size=80))


def sampled(numerator, denominator, rule, u):
    system = control.tf(numerator, denominator).sample(DT, method=RULES[rule])
    return control.forced_response(system, U=u).outputs


@pytest.mark.parametrize("form", ["position", "velocity"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("reverse", [False, True])
def test_every_term_equals_its_transfer_function(form, rule, reverse):
    r, y, forward = noise(1), noise(2), noise(3)
    pid = PID(
        2, 0.7, 0.4, tf=0.3, b=0.6, c=0.2, bias=5, reverse=reverse, form=form, integration=rule
    )
    terms = (
        2 * (0.6 * r - y)
        + sampled([0.7], [1, 0], rule, r - y)
        + sampled([0.4, 0], [0.3, 1], "backward", 0.2 * r - y)
    )
    u = respond(pid, DT, setpoint=r, measurement=y, feedforward=forward)
    assert_allclose(u, 5 + forward + (-terms if reverse else terms), atol=1e-12)


def test_the_standard_form_is_the_parallel_one_with_a_tenth_of_td_as_filter():
    signals = {"setpoint": noise(1), "measurement": noise(2)}
    standard = respond(PID(kc=2, ti="0.5 min", td=3), DT, **signals)
    assert_allclose(standard, respond(PID(2, 2 / 30, 6, tf=0.3), DT, **signals))


def test_the_loop_equals_its_zero_order_hold_model():
    law = 1.5 + control.tf([0.4 * DT], [1, -1], DT)
    result = closed_loop(PID(1.5, 0.4), PLANT, 30, DT, setpoint=1)
    expected = control.step_response(control.feedback(law * PLANT.sample(DT)), result.time)
    assert_allclose(result["plant.y"], expected.outputs, atol=1e-9)


def test_it_starts_at_its_bias_whatever_the_level_and_the_weights():
    u = respond(PID(2, 1, 3, b=0.3, c=0.5, bias=7), setpoint=[300] * 5, measurement=300)
    assert_allclose(u, 7)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        # The error is 2 for four samples, and then -0.5. The limit is 3.
        ({"anti_windup": "none"}, [2, 3, 3, 3, 3, 3]),
        ({"anti_windup": "clamp"}, [2, 3, 3, 3, 1.5, 1.25]),
        # The integral goes 0, 1, 2, 2.5, 2.75, 2.5.
        ({"anti_windup": "back-calculation"}, [2, 3, 3, 3, 2.25, 2]),
        ({"anti_windup": "back-calculation", "tracking_time": 1}, [2, 3, 3, 3, 1.5, 1.25]),
    ],
)
def test_anti_windup(settings, expected, sign):
    error = sign * np.array([2, 2, 2, 2, -0.5, -0.5])
    u = respond(PID(1, 0.5, limits=(-3, 3), **settings), setpoint=error, measurement=0)
    assert_allclose(u, sign * np.array(expected))


def test_the_velocity_form_adds_changes_to_the_limited_output():
    error, expected = noise(4), [0.0]
    for now, before in zip(error[1:], error, strict=False):
        expected.append(np.clip(expected[-1] + 2 * (now - before) + 0.5 * now, -1, 1.5))
    pid = PID(2, 0.5, limits=(-1, 1.5), form="velocity", integration="backward")
    assert_allclose(respond(pid, setpoint=error, measurement=0), expected, atol=1e-12)


@pytest.mark.parametrize("form", ["position", "velocity"])
def test_manual_mode_is_bumpless_both_ways(form):
    manual = [0, 0, 1, 1, 0, 0]
    signals = {"setpoint": 1, "measurement": 0, "manual": manual}
    assert_allclose(respond(PID(2, 0.5, form=form), **signals), [2, 2.5, 2.5, 2.5, 2.5, 3])
    u = respond(PID(2, 0.5, form=form, limits=(0, 8)), **signals, manual_output=[0, 0, 9, 6])
    assert_allclose(u, [2, 2.5, 8, 6, 6, 6.5])


@pytest.mark.parametrize(("blocked", "last"), [(1, 1), (-1, 4)])
def test_blocked_stops_the_integral_in_one_direction(blocked, last):
    u = respond(PID(0, 1), setpoint=[1] * 5, measurement=0, blocked=Step(0, blocked, at=0))
    assert u[-1] == last


def test_the_setpoint_is_converted_to_the_unit_of_the_measurement():
    u = respond(PID(kp=1), setpoint=Samples([60, 70], "cm"), measurement=Samples(0.5, "m"))
    assert_allclose(u, [0.1, 0.2])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "either"),
        ({"kp": 1, "ti": 2}, "either"),
        ({"kc": 1, "ti": 0}, "positive time"),
        ({"kp": float("nan")}, "finite"),
        ({"kp": 1, "limits": (2, 1)}, "lower limit"),
        ({"kp": 1, "anti_windup": "clmp"}, "clamp"),
        ({"kp": 1, "reverse": "no"}, "true or false"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        PID(**settings)
