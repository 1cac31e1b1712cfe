import dataclasses
import math

import numpy as np
import pytest

import cosim
from cosim.fmi.dynamics import Dynamics
from cosim.fmi.selection import Selection
from support.probe import probe
from support.real_fmus import real_fmu, springs_with_model_exchange

AREA = math.pi * 0.01


def without_exact_derivatives(selection):
    model = selection.model
    model.capabilities = dataclasses.replace(model.capabilities, directional_derivatives=False)
    return selection


@pytest.mark.parametrize(("exact", "tolerance"), [(True, 1e-13), (False, 1e-8)])
def test_jacobian_of_small_quantities(model, exact, tolerance):
    selection = Selection(model("Tank"))
    with Dynamics(selection if exact else without_exact_derivatives(selection)) as tank:
        values, jacobian = tank.linearize(np.array([1e-4, 3e-5]))
    assert values == pytest.approx([2e-5 / AREA, 1e-4])
    expected = [[-0.05 / AREA, 1 / AREA], [1, 0]]
    np.testing.assert_allclose(jacobian, expected, rtol=tolerance)


def test_derived_parameters_follow(model, compiler):
    with Dynamics(Selection(model("Tank", compiler), ["q", "diameter"], ["outflow"])) as tank:
        for diameter in (0.4, 0.1, 0.4):
            slope = 1e-4 / (math.pi / 4 * diameter**2)
            values, jacobian = tank.linearize(np.array([0.04, 3e-4, diameter]))
            assert values == pytest.approx([slope, 2e-4])
            assert jacobian[0, 2] == pytest.approx(-2 * slope / diameter)
            assert jacobian[1] == pytest.approx([2.5e-3, 0, 0])


@pytest.mark.parametrize("exact", [True, False])
def test_relations_hold_for_the_point(model, compiler, exact):
    selection = Selection(model("Awkward", compiler), "u", "switched", ["a", "b", "idle", "sum"])
    with Dynamics(selection if exact else without_exact_derivatives(selection)) as awkward:
        for u, value, slope in [(3, 30.5, 10), (1, 1, 1), (2 + 1e-6, 20.50001, 10)]:
            values, jacobian = awkward.linearize(np.array([0.5, 0, 0, 0, u]))
            assert (values[-1], jacobian[-1, -1]) == pytest.approx((value, slope))


def test_a_failed_point_does_not_spoil_the_next(model):
    with Dynamics(Selection(model("Tank"))) as tank:
        with pytest.raises(cosim.SimulationError):
            tank.evaluate(np.array([-1.0, 0]))
        assert tank.evaluate(np.array([1.0, 0]))[0] == pytest.approx(-1e-3 / AREA)


@pytest.mark.parametrize("solver", ["native", "cvode"])
def test_advance_drains_a_tank(model, solver):
    with Dynamics(Selection(cosim.FMU(model("Tank").path, solver=solver), ["q", "k"])) as tank:
        for h, k in [(1.0, 1e-3), (4.0, 2e-3)]:
            level = tank.advance(np.array([h, 0, k]), tank.time + 10)
            assert level == pytest.approx([(math.sqrt(h) - 5 * k / AREA) ** 2], rel=1e-5)


@pytest.mark.parametrize("version", [2, 3])
def test_each_fmi_version_with_a_tunable_parameter(version):
    with Dynamics(Selection(cosim.FMU(probe(version), {"gain": 5}), ["u", "k"], "direct")) as lag:
        values, jacobian = lag.linearize(np.array([2.0, 3, 4]))
        assert values == pytest.approx([-5, 15])
        assert jacobian == pytest.approx(np.array([[-4, 1, -2], [0, 5, 0]]))
        assert lag.advance(np.array([2.0, 0, 4]), 0.6) == pytest.approx([2 * math.exp(-2.4)])


@springs_with_model_exchange
@pytest.mark.parametrize("quick", [True, False])
def test_slopes_by_parameters_that_need_initialising_again(quick):
    fmu = cosim.FMU(real_fmu("MassSpringSystem"), {"k2": 3.0})
    with Dynamics(Selection(fmu, ["m1", "k1"], "x1", ["x1", "x2", "v1", "v2"])) as springs:
        point = np.array([0.5, 2, 0, 0, 4, 7])
        force = -7 * 0.5 + 3 * (2 - 0.5)
        values, jacobian = springs.linearize(point, quick=quick)
        assert jacobian[2] == pytest.approx([-10 / 4, 3 / 4, 0, 0, -force / 16, -0.5 / 4], abs=1e-6)
        assert values[2] == springs.evaluate(point)[2] == pytest.approx(force / 4)


@springs_with_model_exchange
def test_an_older_openmodelica_fmu_gives_newtons_law():
    system = cosim.design.linearize(cosim.FMU(real_fmu("MassSpringSystem")))
    start = {
        n: v.start
        for n, v in cosim.FMU(real_fmu("MassSpringSystem")).resolve().description.variables.items()
    }
    k1, k2, k3, m1, m2 = (start[name] for name in ("k1", "k2", "k3", "m1", "m2"))
    squares = np.linalg.eigvals([[(k1 + k2) / m1, -k2 / m1], [-k2 / m2, (k2 + k3) / m2]])
    assert sorted(abs(system.poles()))[::2] == pytest.approx(sorted(np.sqrt(squares)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": "qq"}, "Did you mean 'q'"),
        ({"inputs": "area"}, "the model calculates it"),
        ({"inputs": ["q", "q"]}, "named twice"),
        ({"outputs": [1]}, "not a name"),
        ({"states": []}, "must name all 1 states"),
        ({"states": "outflow"}, "outflow is not a state"),
    ],
)
def test_wrong_names_are_explained(model, arguments, message):
    with pytest.raises(cosim.InputError, match=message):
        Dynamics(Selection(model("Tank", h0=1), **arguments))
