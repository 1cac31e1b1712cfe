"""The master algorithms on a split two-mass oscillator, whose exact solution is known."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import cosim
from cosim.control import PID
from support.probe import probe
from support.real_fmus import real_fmu, springs_with_model_exchange
from support.systems import alone, small_model


def oscillator(c=2.0, d=0.3, x0=1.0, wall=1.0):
    system = cosim.System()
    system.add("a", small_model("Mass", c=c, d=d, x0=x0, wall=wall))
    system.add("b", small_model("Mass", c=c, d=d, m=2, wall=wall))
    for one, other in ("ab", "ba"):
        system.connect(f"{one}.x", f"{other}.x_other")
        system.connect(f"{one}.v", f"{other}.v_other")
    return system


def error(result, c=2.0, d=0.3, wall=1.0):
    k = wall + c
    matrix = np.array([[0, 1, 0, 0], [-k, -d, c, d], [0, 0, 0, 1], [c / 2, d / 2, -k / 2, -d / 2]])
    exact = np.array([expm(matrix * t)[:, 0] for t in result.time])
    return max(abs(result["a.x"] - exact[:, 0]).max(), abs(result["b.x"] - exact[:, 2]).max())


@pytest.mark.parametrize(
    ("master", "extrapolate", "order"),
    [
        ("jacobi", False, 1),
        ("gauss-seidel", False, 1),
        ("iterative", False, 2),
        *((master, True, 2) for master in ("jacobi", "gauss-seidel", "iterative")),
    ],
)
def test_order_of_convergence(master, extrapolate, order):
    settings = {"master": master, "extrapolate": extrapolate, "tolerance": 1e-9}
    coarse, fine = (
        error(oscillator().simulate(2, step, record_every="0.2 s", **settings))
        for step in (0.02, 0.01)
    )
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("master", ["jacobi", "gauss-seidel", "iterative", "adaptive"])
def test_both_engines_agree(master):
    native, plain = (
        oscillator().simulate(0.3, 0.1, master=master, engine=engine, extrapolate=True)
        for engine in ("native", "fmpy")
    )
    assert native.to_pandas().equals(plain.to_pandas())


def test_iterative_is_stable_when_one_side_returns_a_force():
    system = cosim.System()
    system.add("a", small_model("Driven"))
    system.add("b", small_model("Mass", c=400, d=0.1, m=2))
    for source, target in [("a.x", "b.x_other"), ("a.v", "b.v_other"), ("b.force", "a.force")]:
        system.connect(source, target)
    assert abs(system.simulate(10, 0.05)["a.x"]).max() > 1e6
    assert abs(system.simulate(10, 0.05, master="iterative")["a.x"]).max() <= 1


def test_iterative_is_stable_where_jacobi_diverges():
    stiff = oscillator(c=400, d=0.1)
    assert abs(stiff.simulate(10, 0.05)["a.x"]).max() > 1e6
    assert abs(stiff.simulate(10, 0.05, master="iterative")["a.x"]).max() <= 1


@pytest.mark.parametrize(("extrapolate", "order"), [(False, 1), (True, 2)])
def test_adaptive_steps_follow_the_tolerance(extrapolate, order):
    results = [
        oscillator().simulate(2, 1, master="adaptive", tolerance=tolerance, extrapolate=extrapolate)
        for tolerance in (4e-3, 1e-3)
    ]
    few, many = (result.info["coupling_steps"]["accepted"] for result in results)
    assert math.log(many / few, 4) == pytest.approx(1 / order, abs=0.1)
    assert error(results[0]) < 4e-3
    assert error(results[1]) < 1e-3


def test_adaptive_beats_the_fixed_step_of_equal_error():
    damped = {"c": 20, "d": 4, "wall": 0}
    adaptive = oscillator(**damped).simulate(20, 1, master="adaptive", tolerance=1e-3)
    steps = sum(adaptive.info["coupling_steps"].values())
    per_second = 3 * math.ceil(steps / 20)
    fixed = oscillator(**damped).simulate(20, 1 / per_second, record_every=per_second)
    assert error(adaptive, **damped) < error(fixed, **damped)


def test_adaptive_lands_on_every_controller_sample():
    class Sampler(cosim.Block):
        inputs = ("x",)
        outputs = ("t", "held")

        def step(self, t, dt, x):
            return t, x

    system = oscillator()
    system.add("sampler", Sampler(), period=0.3)
    system.connect("a.x", "sampler.x")
    result = system.simulate(1, 0.5, master="adaptive", tolerance=1e-5, extrapolate=True)
    truth = oscillator().simulate(1, 1e-4, extrapolate=True)["a.x"]
    assert list(result["sampler.t"]) == [0, 0.3, 0.9]
    assert result["sampler.held"] == pytest.approx(truth[[0, 3000, 9000]], abs=1e-4)


@pytest.mark.parametrize("names", ["abc", "cba", "bca"])
def test_gauss_seidel_follows_the_connections(names):
    system = cosim.System()
    for name in sorted(names):
        system.add(name, cosim.FMU(probe()))
    system.connect(f"{names[0]}.x", f"{names[1]}.u")
    system.connect(f"{names[1]}.x", f"{names[2]}.u")
    rise = 1 - 1 / math.e
    last = f"{names[2]}.x"
    assert system.simulate(1, 1, master="gauss-seidel")[last][-1] == pytest.approx(rise**3)
    assert system.simulate(1, 1, master="jacobi")[last][-1] == 0


@pytest.mark.parametrize("master", ["iterative", "adaptive"])
def test_an_fmu_that_cannot_roll_back_is_refused(master):
    system = alone(probe())
    system.connect("plant.x", "plant.u")
    with pytest.raises(cosim.InputError, match=r"plant cannot roll back.*canGetAndSetFMUstate"):
        system.simulate(1, 1, master=master)


def test_extrapolation_warns_of_an_fmu_that_takes_no_derivatives():
    system = alone(probe(), {"x0": 1})
    system.connect("plant.x", "plant.u")
    with pytest.warns(cosim.CosimWarning, match="inputs of plant are held"):
        assert system.simulate(1, 1, extrapolate=True)["plant.x"] == pytest.approx([1, 1])


@springs_with_model_exchange
def test_the_openmodelica_pair_converges_to_its_monolith():
    whole = alone(real_fmu("MassSpringSystem")).simulate(5, 0.1)
    pair = cosim.System()
    pair.add("one", cosim.FMU(real_fmu("MassSpringSubSystem1")))
    pair.add("two", cosim.FMU(real_fmu("MassSpringSubSystem2")))
    pair.connect("one.x1", "two.x1")
    pair.connect("two.x2", "one.x2")
    coarse, fine = (
        abs(pair.simulate(5, step, record_every="0.1 s")["one.x1"] - whole["plant.x1"]).max()
        for step in (1e-2, 1e-3)
    )
    assert fine < 2e-3
    assert coarse / fine == pytest.approx(10, rel=0.05)


def test_an_openmodelica_fmu_is_right_at_a_long_step():
    # Its own Co-Simulation would take Euler steps of 0.5 s at 100 rad/s.
    result = alone(real_fmu("Mass_Damper"), {"f": 1e4}).simulate(5, 0.5)
    assert result["plant.y"][-1] == pytest.approx(
        alone(real_fmu("Mass_Damper"), {"f": 1e4}, solver="cvode").simulate(5, 0.5)["plant.y"][-1]
    )
    assert abs(result["plant.y"]).max() < 3


def test_verify_estimates_the_coupling_error():
    system = oscillator()
    result = system.simulate(2, 0.01, record_every=10)
    estimates = cosim.verify(system, result)
    assert max(estimates[name].error for name in ("a.x", "b.x")) == pytest.approx(
        error(result), rel=0.05
    )


def test_verify_keeps_the_period_of_a_controller():
    system = alone(probe())
    system.add("pi", PID(kp=2, ki=3))
    system.connect(1, "pi.setpoint")
    system.connect("plant.x", "pi.measurement")
    system.connect("pi.u", "plant.u")
    assert cosim.verify(system, system.simulate(3, 0.5))["plant.x"].error < 1e-12
