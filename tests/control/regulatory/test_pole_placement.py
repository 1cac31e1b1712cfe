"""The RST law, on the linear reactor design of Shoga and others (2019)."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cosim import InputError
from cosim.control import LTI, RST, Step
from cosim.design import design_rst
from support.block_runs import closed_loop

B, A = [0.198, -0.012, -0.0323], [1, -1.727, 1.302, -0.521]
MODEL, OBSERVER = [1, -1.687, 1.102, -0.2873], [1, 1.2, 0.32]
PLANT = control.tf(B, A, 0.1)
PROBLEM = {"numerator": B, "denominator": A, "closed_loop": MODEL}


def test_the_design_solves_the_identity():
    design = design_rst(B, A, MODEL, OBSERVER)
    assert_allclose(design.r, [1, 0.21595, -0.05134], atol=1e-4)
    assert_allclose(design.s, [5.17198, -7.16188, 3.67445], atol=1e-4)
    assert_allclose(design.t, [0.83084, 0.99701, 0.26587], atol=1e-4)
    closed = np.polyadd(np.convolve(A, design.r), np.convolve(B, design.s))
    assert_allclose(closed, np.convolve(MODEL, OBSERVER), atol=1e-10)


def test_the_published_controller_misses_the_setpoint():
    law = RST([1, 0.875, 0.172], [0.872, -0.371, 1.231], [0.798, 0.9576, 0.25536])
    assert closed_loop(law, PLANT, 20, 0.1, setpoint=1)["plant.y"][-1] == pytest.approx(
        0.82, abs=1e-3
    )


@pytest.mark.parametrize("observer", [None, [2, -0.4], [1, -0.2, 0.01, 0, 0, 0]])
@pytest.mark.parametrize("integrator", [False, True])
@pytest.mark.parametrize("cancel_zeros", [False, True])
@pytest.mark.parametrize("numerator", [B, [-0.5, 0.1]])
def test_the_loop_follows_the_model(numerator, cancel_zeros, integrator, observer):
    options = {"cancel_zeros": cancel_zeros, "integrator": integrator, "observer": observer}
    law = RST(**PROBLEM | {"numerator": numerator}, **options, u0=4, y0=335)
    plant = LTI(control.tf(numerator, A, 0.1), u0=4, y0=335)
    result = closed_loop(law, plant, 20, 0.1, setpoint=336, load=Step(at=5))
    zeros = np.eye(len(numerator))[0] if cancel_zeros else np.array(numerator)
    model = control.tf(zeros * sum(MODEL) / zeros.sum(), MODEL, 0.1)
    expected = control.step_response(model, result.time[:50]).outputs
    assert_allclose(result["plant.y"][:50], 335 + expected, atol=1e-9)
    assert (abs(result["plant.y"][-1] - 336) < 1e-9) == integrator


def test_an_integrator_does_not_wind_up():
    law = RST(**PROBLEM, integrator=True, limits=(-1, 1))
    result = closed_loop(law, PLANT, 53, 0.1, setpoint=Step(9, 1, at=50))
    assert result["c.u"].max() == 1
    assert result["plant.y"][-1] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give an RST"),
        ({"r": [1], "s": [1], "t": [1], "integrator": True}, "either"),
        ({"r": [1], "s": [1, 2], "t": [1]}, "future"),
        (PROBLEM | {"closed_loop": [1, -1.5]}, "radius 1.5"),
        (PROBLEM | {"numerator": [1, 2], "cancel_zeros": True}, "radius 2"),
        (PROBLEM | {"numerator": [1, -1]}, "no static gain"),
        (PROBLEM | {"numerator": A}, "shorter"),
    ],
)
def test_bad_laws_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        RST(**settings)
