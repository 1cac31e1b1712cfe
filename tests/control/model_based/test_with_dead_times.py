"""MPC and the filters on plants with delays, and on linear models that are no FMU."""

import control
import numpy as np
import pytest
import scipy.optimize

import cosim
from cosim.control import GMC, LTI, MPC, ExtendedKalmanFilter, KalmanFilter, RiccatiMPC, Sine, Step
from cosim.design import identify, linearize, trim
from cosim.design.identification.model import Channel, ProcessModel
from cosim.master.parts.block import Setup

pytestmark = pytest.mark.filterwarnings("error::cosim.CosimWarning")
BOTH = pytest.mark.parametrize("kind", [KalmanFilter, ExtendedKalmanFilter])


def watched(plant, estimator, dt, **sources):
    system = cosim.System()
    system.add("plant", plant)
    system.add("f", estimator)
    for name, source in sources.items():
        system.add(name, source, period=dt)
        system.connect(f"{name}.y", f"plant.{name}")
    for port in estimator.inputs:
        system.connect(f"{port}.y" if port in sources else f"plant.{port}", f"f.{port}")
    return system


def test_the_first_move_is_the_optimum_for_a_fractional_dead_time(model, loop, compiler):
    def step(t):
        since = np.maximum(t - 4.45, 0)
        return 2 * (1 + np.exp(-since / 2) - 2 * np.exp(-since / 4))

    effects = step(np.subtract.outer(np.arange(1.0, 21), np.arange(3)))
    best = scipy.optimize.lsq_linear(
        np.vstack([effects, 0.5 * np.eye(3)]), np.append(np.ones(20), np.zeros(3))
    ).x
    plant = model("Ways", compiler)
    mpc = MPC(plant, 20, 3, manipulated="u", controlled="chain", rate_weights=0.25)
    assert loop(plant, mpc, {"chain": 1}).simulate(1, 1)["plant.u"][0] == pytest.approx(best[0])


@pytest.mark.parametrize("relinearize", [False, True])
def test_a_dead_time_only_postpones_the_nominal_response(model, loop, relinearize):
    options = {"rate_weights": 0.3, "terminal_cost": True}
    lag = control.tf([1], [1, 1])
    prompt = loop(LTI(lag), MPC(lag, 8, **options), {"y": 1}).simulate(8, 0.5)
    mpc = MPC(model("Delayed"), 8, relinearize=relinearize, **options)
    late = loop(model("Delayed"), mpc, {"y": 1}).simulate(8, 0.5, tolerance=1e-10)
    assert late["c.u"] == pytest.approx(prompt["c.u"], abs=1e-6)
    assert late["plant.y"][4:] == pytest.approx(prompt["plant.y"][:-4], abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"states": "h"}, {"relinearize": True}])
def test_a_nonlinear_recycle_is_held_without_offset(model, loop, options):
    point = trim(model("Returning"))
    mpc = MPC(point.fmu, 12, 3, controlled="metered", rate_weights=1, **options)
    system = loop(point.fmu, mpc, {"metered": 2.4})
    assert system.simulate(240, 4)["plant.metered"][-1] == pytest.approx(2.4, abs=1e-5)


@BOTH
def test_a_filter_with_the_exact_model_makes_no_error(model, compiler, kind):
    """It all but ignores the measurements, so this is its prediction. x starts away from rest."""
    plant, names = model("Ways", compiler, x_start=1), ["a", "b", "x"]
    estimator = kind(plant, 1e-12, 1, inferred=["chain"])
    system = watched(plant, estimator, 1, u=Sine(1, 0.13), v=Step(after=2, at=3))
    result = system.simulate(15, 1, tolerance=1e-9, record=["f.*", "plant.*"])
    error = 2e-3 if compiler == "openmodelica" else 2e-7 if kind is KalmanFilter else 2e-4
    for name in (*names, "chain"):
        assert result[f"f.estimate.{name}"] == pytest.approx(result[f"plant.{name}"], abs=error)


@BOTH
def test_the_gain_for_a_late_measurement_is_dlqe(model, kind):
    """x, measured two samples late."""
    plant = model("Ways", atOutput=2, between=1, atInput=1, round=1, share=0)
    estimator = kind(plant, {"b": 3}, 0.5, measured="chain", known=[], states=["b", "a", "x"])
    estimator.prepare(Setup("f", 0, 1, {}))
    for k in range(25):
        estimator.step(k, 1, 0)
    estimator.release()
    g = np.array([[np.exp(-1 / 4), 0, 0], [1, 0, 0], [0, 1, 0]])
    covariance = control.dlqe(g, np.eye(3, 1), [[0, 0, 1]], 3, 0.5)[1]
    assert estimator.gain[0, 0] == pytest.approx(covariance[0, 2] / (covariance[2, 2] + 0.5))


def test_both_filters_agree_on_a_linear_plant(model):
    def estimates(kind):
        estimator = kind(model("Ways"), 0.01, 0.01, known="u", estimated="v", initial_covariance=1)
        system = watched(model("Ways", gain=3, v=1, x_start=2), estimator, 1, u=Sine(1, 0.1))
        result = system.simulate(25, 1)
        return np.array([result[f"f.estimate.{name}"] for name in "abxv"])

    linear = estimates(KalmanFilter)
    assert linear[3, -1] == pytest.approx(1, abs=1e-3)
    assert estimates(ExtendedKalmanFilter) == pytest.approx(linear, abs=5e-4)


def test_the_extended_filter_finds_a_parameter_behind_dead_times(model, compiler):
    estimator = ExtendedKalmanFilter(
        model("Ways", compiler, share=0),
        {"gain": 1e-2},
        1e-4,
        measured="chain",
        known="u",
        estimated="gain",
    )
    system = watched(model("Ways", compiler, gain=3), estimator, 2, u=Sine(1, 0.03, offset=2))
    assert system.simulate(60, 2)["f.estimate.gain"][-1] == pytest.approx(3, abs=5e-3)


def test_a_dead_time_may_grow_during_the_run(model):
    plant = model("Piped")
    mpc = MPC(plant, 25, 5, manipulated="c", known="q", rate_weights=0.1, relinearize=True)
    system = cosim.System()
    parts = {"plant": plant, "c": mpc, "f": ExtendedKalmanFilter(plant, 1e-12, 1)}
    for name, part in (parts | {"q": Step(before=1, after=0.4, at=5)}).items():
        system.add(name, part)
    for source, ports in {
        "q.y": "plant.q c.q f.q",
        "c.c": "plant.c f.c",
        "plant.y": "c.y f.y",
    }.items():
        for port in ports.split():
            system.connect(source, port)
    system.set("c.setpoint.y", 2)
    result = system.simulate(70, 1)
    assert result["plant.y"][-1] == pytest.approx(2, abs=1e-3)
    assert result["f.estimate.x"] == pytest.approx(result["plant.y"], abs=1e-3)


def test_what_cannot_handle_a_delay_says_so(model):
    plant = model("Delayed")
    for make in (lambda: GMC(plant, 1), lambda: RiccatiMPC(plant, 5, 1, 1)):
        with pytest.raises(cosim.InputError, match=r"has a dead time, .* Use MPC"):
            make()
    with pytest.raises(cosim.InputError, match=r"needs an FMU.* use MPC or KalmanFilter"):
        ExtendedKalmanFilter(control.tf([1], [1, 1]), 1, 1)
    estimator = KalmanFilter(model("Ways"), 1, 1, estimated="between")
    with pytest.raises(cosim.InputError, match="between is a dead time"):
        estimator.prepare(Setup("f", 0, 1, {}))


def test_a_plant_test_leads_straight_to_an_mpc(loop, cli, tmp_path):
    t = np.arange(0.0, 300, 2)
    level = 50 + 2.5 * (1 - np.exp(-np.maximum(t - 31, 0) / 40))
    found = identify({"time": t, "OP": 30.0 + 5 * (t >= 20), "PV": level}, "OP", "PV", "fopdt")
    rest = found.channel().operating_point
    plant = {"numerator": [0.5], "denominator": [40, 1], "delay": 11, "u0": rest}
    plant |= {"y0": 50 + 0.5 * (rest - 30), "inputs": ["OP"], "outputs": ["PV"]}
    mpc = MPC(found, 30, 5, rate_weights=0.1)
    calm = loop(LTI(**plant), mpc, {"PV": plant["y0"]}).simulate(40, 4)
    assert calm["c.OP"] == pytest.approx(rest, abs=1e-3)
    result = loop(LTI(**plant), mpc, {"PV": 54}).simulate(300, 4)
    assert (result["plant.PV"][-1], result["c.OP"][-1]) == pytest.approx((54, 38), abs=1e-3)

    found.to_json(tmp_path / "model.json")
    (tmp_path / "mpc.toml").write_text("""
        simulation = { stop = 300, step = 4 }
        connections = { "c.setpoint.PV" = 54, "c.PV" = "g.y", "g.u" = "c.OP" }
        checks = [{ signal = "g.y", final = { value = 54, tolerance = 1e-3 } }]
        [components]
        g = { type = "LTI", numerator = [0.6], denominator = [40, 1], delay = 11, u0 = 30, y0 = 50 }
        c = { type = "MPC", model = { file = "model.json" }, horizon = 30, rate_weights = 0.1 }
    """)
    assert cli("check", "mpc.toml")[::2] == (0, "")


def test_an_identified_integrator_with_a_measured_disturbance():
    inputs = {"u": Channel(0.1, 3.5, operating_point=2), "d": Channel(-0.2, 6, operating_point=1)}
    found = ProcessModel(model="integrator", output="y", inputs=inputs, bias=7)
    system = cosim.System()
    plant = LTI(a=0, b=[[0.1, -0.2]], c=1, delay=[3.5, 6], u0=[2, 1], y0=5, inputs=["u", "d"])
    system.add("plant", plant)
    system.add("c", MPC(found, 25, known="d", rate_weights=1e-3))
    system.add("d", Step(before=1, after=2, at=10))
    for source, target in (
        ("plant.y", "c.y"),
        ("c.u", "plant.u"),
        ("d.y", "c.d"),
        ("d.y", "plant.d"),
    ):
        system.connect(source, target)
    system.set("c.setpoint.y", 5)
    result = system.simulate(60, 1)
    assert result["c.u"][:10] == pytest.approx(2)
    # The move is due in the middle of a sample. Half of it for that sample would leave 0.05.
    assert abs(result["plant.y"] - 5).max() < 0.05
    assert result["c.u"][-1] == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize("form", [lambda s: s, lambda s: control.c2d(s, 0.1)])
def test_a_python_control_system_does_what_its_fmu_does(model, loop, linear_matrices, form):
    names = {"inputs": ["u1", "u2"], "outputs": ["y1", "y2"], "states": ["x1", "x2", "x3"]}
    system = form(control.ss(*linear_matrices(), np.eye(2, 3), 0, **names))
    plant = model("Linear", gain=1.2)

    def run(source):
        mpc = MPC(source, 10, manipulated=["u1", "u2"], rate_weights=0.1, limits=(-3, 3))
        moved = loop(plant, mpc, {"y1": 1, "y2": 0.5}).simulate(2, 0.1)["plant.u2"]
        estimator = KalmanFilter(source, 1, 1, known="u1", states=names["states"])
        seen = watched(plant, estimator, 0.1, u1=Sine(1, 0.3)).simulate(2, 0.1)["f.estimate.x3"]
        return np.append(moved, seen)

    assert run(system) == pytest.approx(run(model("Linear")), abs=1e-7)


def test_a_linearisation_brings_its_point_and_its_exact_delays(model, loop):
    point = trim(model("Returning"))

    def moves(source):
        mpc = MPC(source, 12, 3, controlled="metered", rate_weights=1, limits=(0, 3))
        return loop(point.fmu, mpc, {"metered": 2.4}).simulate(30, 2.5)["plant.q"]

    assert moves(linearize(point, pade=0)) == pytest.approx(moves(point.fmu), rel=1e-6)


def test_a_discrete_model_needs_its_own_period(loop):
    lag = control.tf([0.5], [1, -0.5], 2)
    with pytest.raises(cosim.CosimError, match="sampled every 2 s, and the block every 1 s"):
        loop(LTI(lag), MPC(lag, 5, rate_weights=1), {"y": 1}).simulate(2, 1, isolate=False)
