"""CDM and IMC against the closed loops that their designs promise."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

import cosim
from cosim.control import CDM, IMC, LTI, Delay, Step
from support.block_runs import closed_loop

pytestmark = pytest.mark.filterwarnings("ignore:this CDM controller is unstable")


def step_response(numerator, denominator, time):
    return control.step_response(control.tf(numerator, denominator), time).outputs


@pytest.mark.parametrize("integrators", [0, 1, 2])
@pytest.mark.parametrize(("n", "d"), [([2], [3, 1]), ([-1, 2], [1, 3, 1]), ([-1], [1, 1, -0.5])])
def test_cdm_equals_its_sampled_law_and_nears_its_design(n, d, integrators):
    cdm, plant, dt = CDM(n, d, tau=4, integrators=integrators), control.tf(n, d), 0.002
    result = closed_loop(cdm, plant, 15, dt, setpoint=1)
    a, b, f = cdm.design.a, cdm.design.b, cdm.design.f
    forward, back = (control.ss(control.tf(top, a)).sample(dt, "tustin") for top in ([f], b))
    sampled = control.feedback(control.ss(plant).sample(dt), back) * forward
    # The open-loop prefilter of this oracle may be unstable, so only its start can be trusted.
    expected = control.step_response(sampled, result.time[:500]).outputs
    assert_allclose(result["plant.y"][:500], expected, atol=1e-8)
    designed = step_response(np.multiply(f, n), cdm.design.characteristic, result.time)
    assert_allclose(result["plant.y"], designed, atol=0.005)


@pytest.mark.parametrize("kind", [CDM, IMC])
def test_a_wrong_model_and_a_load_leave_no_offset_around_any_level(kind):
    plant = LTI(numerator=[2.5], denominator=[4, 5, 1], u0=10, y0=300)
    controller = kind([2], [3, 4, 1], tau=4, bias=10)
    result = closed_loop(controller, plant, 150, 0.1, setpoint=Step(300, 301, 5), load=Step(at=50))
    assert_allclose(result["c.u"][:50], 10)
    assert result["plant.y"][-1] == pytest.approx(301, abs=1e-6)


@pytest.mark.parametrize("kind", [CDM, IMC])
def test_a_long_stay_at_a_limit_does_not_slow_the_way_back(kind):
    controller, plant = kind([1], [3, 4, 1], tau=3, limits=(-1, 1)), control.tf([1], [3, 4, 1])
    result = closed_loop(controller, plant, 320, 0.1, setpoint=Step(2, 0.5, at=300))
    assert_allclose(result["c.u"][200:3000], 1)
    assert result["plant.y"][-1] == pytest.approx(0.5, abs=0.025)


@pytest.mark.parametrize(
    ("n", "d", "order", "loop"),
    [
        ([-2], [3, 1], None, ([1], [2, 1])),
        ([2], [3, 1], 2, ([1], [4, 4, 1])),
        ([1, 2], [1, 1, 3, 1], None, ([1], [4, 4, 1])),
        ([-1, 1], [1, 3, 2], None, ([-1, 1], [2, 3, 1])),
    ],
)
def test_imc_with_a_true_model_gives_the_filter_times_the_all_pass(n, d, order, loop):
    result = closed_loop(IMC(n, d, tau=2, order=order), control.tf(n, d), 15, 0.005, setpoint=1)
    assert_allclose(result["plant.y"], step_response(*loop, result.time), atol=0.004)


@pytest.mark.parametrize("denominator", [[3, 1], [1]])
def test_imc_takes_the_dead_time_out_of_the_loop(denominator):
    system = cosim.System()
    system.add("c", IMC([2], denominator, tau=1, delay=5))
    system.add("pipe", Delay(5))
    system.add("plant", LTI(numerator=[2], denominator=denominator))
    system.set("c.setpoint", 1)
    system.connect("c.u", "pipe.u")
    system.connect("pipe.y", "plant.u")
    system.connect("plant.y", "c.measurement")
    result = system.simulate(30, 0.01)
    assert_allclose(result["plant.y"], 1 - np.exp(-np.maximum(result.time - 5, 0)), atol=0.006)


@pytest.mark.parametrize(
    ("n", "d", "order", "message"),
    [
        ([1], [1, 0], None, "stable model"),
        ([1], [1, -1], None, "stable model"),
        ([1, 0], [1, 2, 1], None, "imaginary axis"),
        ([1], [1, 2, 1], 1, "2 or more"),
    ],
)
def test_imc_refuses_what_it_cannot_invert(n, d, order, message):
    with pytest.raises(cosim.InputError, match=message):
        IMC(n, d, tau=1, order=order)
