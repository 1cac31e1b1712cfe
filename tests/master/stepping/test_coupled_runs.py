"""The masters together with periods, endings, both solvers and threads."""

import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import cosim
from cosim.control import Sine, Step
from support.probe import probe
from support.systems import alone, small_model

SOLVERS = [None, "native", "cvode"]


def integrator(solver=None, **parameters):
    return cosim.FMU(small_model("Guarded").path, parameters, solver=solver)


def circle(solver=None, **limits):
    """a.x is the sine of the time since the start."""
    system = cosim.System()
    system.add("a", integrator(solver, **limits))
    system.add("b", integrator(solver, k=-1, x0=1))
    system.connect("a.x", "b.u")
    system.connect("b.x", "a.u")
    return system


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("master", ["iterative", "adaptive"])
def test_repeating_masters_run_any_interface_to_its_ending(master, solver):
    result = circle(solver, done=0.5).simulate(start=5, stop=6, step=0.1, master=master)
    assert result["a.x"] == pytest.approx([math.sin(n / 10) for n in range(6)], abs=1e-3)
    assert "a ended the run at t = 5.52" in result.info["message"]


@pytest.mark.parametrize("limit", ["done", "top"])
def test_a_step_that_adaptive_would_reject_cannot_end_the_run(limit):
    """After a long rest, the step is so long that a held input would overshoot tenfold."""
    system = cosim.System()
    system.add("a", integrator(**{limit: 1.5}))
    system.add("error", small_model("Static", b=-1, a=1))
    system.connect("a.x", "error.u")
    system.add("gate", small_model("Product"))
    system.connect("error.y", "gate.u")
    system.connect("gate.y", "a.u")
    system.schedule("gate.v", 1, at=100)
    result = system.simulate(stop=110, step=10, master="adaptive", tolerance=1e-2)
    assert (result.time[-1], result["a.x"][-1]) == pytest.approx((110, 1), rel=1e-2)


@pytest.mark.parametrize("extrapolate", [False, True])
def test_gauss_seidel_shows_nothing_of_a_period_before_its_end(extrapolate):
    system = cosim.System()
    system.add("a", integrator(u=1), period=1)
    system.add("b", integrator(), period=1)
    system.connect("a.x", "b.u")
    result = system.simulate(2, 0.5, master="gauss-seidel", extrapolate=extrapolate)
    assert result["a.x"] == pytest.approx([0, 0, 1, 1, 2])
    assert result["b.u"] == pytest.approx([0, 0, 1, 1, 2])
    assert result["b.x"][-1] == pytest.approx(2 if extrapolate else 3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_chatter_is_an_error_under_every_solver(solver):
    with pytest.raises(cosim.SimulationError, match="chatter") as caught:
        alone(small_model("Chatter").path, solver=solver).simulate(2, 0.4)
    assert 0.8 <= caught.value.time < 1.001


def test_verify_compares_only_the_rows_before_either_ending():
    system = alone(integrator().path, {"done": 0.5})
    system.add("wave", Sine(frequency=1 / math.tau))
    system.connect("wave.y", "plant.u")
    result = system.simulate(2, 0.1)
    estimates = cosim.verify(system, result)
    assert estimates["wave.y"].error == 0
    assert estimates["plant.x"].error == pytest.approx(
        1 - math.cos(1) - result["plant.x"][10], rel=0.02
    )


def test_a_result_stays_as_it_was_when_the_run_goes_on_by_hand():
    system = alone(probe())
    with system.start(step=1, stop=5) as sim:
        early = sim.result()
        sim["plant.u"] = 7
        sim.step()
    assert (early["plant.u"][0], sim.result()["plant.u"][0]) == (1, 7)
    with pytest.raises(cosim.InputError, match="repeated"):
        cosim.verify(system, sim.result())


def test_threads_run_side_by_side():
    single = ("<CoSimulation ", '<CoSimulation canBeInstantiatedOnlyOncePerProcess="true" ')
    paths, folder = [probe(edits=[single]), probe(3)], os.getcwd()

    def final(k):
        system = alone(paths[k % 2], {"k": k})
        system.add("step", Step(before=1, after=1))
        system.connect("step.y", "plant.u")
        return system.simulate(1, 0.01)["plant.x"][-1], os.getcwd()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            finals, folders = zip(*pool.map(final, range(1, 41)), strict=True)
    finally:
        sys.setswitchinterval(interval)
    assert finals == pytest.approx([-math.expm1(-k) / k for k in range(1, 41)])
    assert set(folders) == {folder}
