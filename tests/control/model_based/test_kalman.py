import control
import numpy as np
import pytest

import cosim
from cosim.control import GMC, MPC, ExtendedKalmanFilter, Gain, KalmanFilter, Noise, Sine, Step
from cosim.master.parts.block import Setup

STATES = ["x1", "x2", "x3"]
BOTH = pytest.mark.parametrize("kind", [KalmanFilter, ExtendedKalmanFilter])


def watched(plant, estimator, name, source):
    system = cosim.System()
    system.add("plant", plant)
    system.add("f", estimator)
    system.add("source", source)
    system.connect("source.y", f"plant.{name}")
    for port in estimator.inputs:
        system.connect("source.y" if port == name else f"plant.{port}", f"f.{port}")
    return system


@BOTH
@pytest.mark.parametrize("a", [-1, 0.5])
def test_steady_gain_is_dlqe(model, linear_matrices, kind, a):
    process, noise = np.array([[2, 0.5, 0], [0.5, 1, 0], [0, 0, 3]]), np.diag([0.3, 4])
    estimator = kind(
        model("Linear", a=a), process, noise, known=[], states=STATES, measured=["y1", "y2"]
    )
    estimator.prepare(Setup("f", 0, 0.1, {}))
    for k in range(300):
        estimator.step(0.1 * k, 0.1, 0, 0)
    estimator.release()
    g = control.c2d(control.ss(*linear_matrices(a), np.eye(3), 0), 0.1).A
    # dlqe gives the predictor's gain, which is the filter's carried one sample on.
    expected = control.dlqe(g, np.eye(3), np.eye(3)[:2], process, noise)[0]
    assert g @ estimator.gain == pytest.approx(expected, abs=1e-9)


@BOTH
def test_a_right_model_is_never_surprised(model, kind):
    estimator = kind(model("Linear"), 1, 1, known="u2", measured="y1", states=STATES)
    system = watched(model("Linear"), estimator, "u2", Step(before=1, after=-2, at=1))
    result = system.simulate(3, 0.25, record=["default", "plant.x3"])
    assert result["f.estimate.x3"] == pytest.approx(result["plant.x3"], abs=1e-6)


def test_an_input_with_feedthrough_is_not_delayed(model):
    estimator = ExtendedKalmanFilter(model("Awkward"), 1, 1, known="u", measured="switched")
    system = watched(model("Awkward"), estimator, "u", Step(before=3, after=5, at=1))
    result = system.simulate(3, 0.25, record=["default", "plant.a"])
    assert result["f.estimate.a"] == pytest.approx(result["plant.a"], abs=1e-5)


@BOTH
def test_an_unmeasured_input_is_found(model, kind):
    estimator = kind(model("Linear"), {"load": 1}, 1e-2, known="u1", estimated="load")
    result = watched(model("Linear", load=0.7), estimator, "u1", Sine()).simulate(10, 0.1)
    assert result["f.estimate.load"][-1] == pytest.approx(0.7, abs=1e-5)


def test_parameters_are_found_through_noise(model, compiler):
    estimator = ExtendedKalmanFilter(
        model("Tank", compiler, h0=0.04),
        {"level": 1e-6},
        0.01,
        states="level",
        estimated=["k", "diameter"],
        inferred="outflow",
        tuning_units={"level": "cm", "diameter": "cm"},
        initial_covariance={"k": 1e-7, "diameter": 9},
    )
    system = cosim.System()
    system.add("plant", model("Tank", compiler, h0=0.04, k=1.2e-3, diameter=0.23))
    system.add("f", estimator)
    system.add("flow", Sine(amplitude=1.5e-4, offset=2.5e-4, frequency=1 / 60))
    system.add("sensor", Noise(1e-3, seed=1))
    for source, target in [
        ("flow.y", "plant.q"),
        ("flow.y", "f.q"),
        ("plant.level", "sensor.u"),
        ("sensor.y", "f.level"),
    ]:
        system.connect(source, target)
    result = system.simulate(600, 1, record=["default", "plant.outflow"])
    assert result["f.estimate.k"][-1] == pytest.approx(1.2e-3, rel=0.01)
    assert result["f.estimate.diameter"][-1] == pytest.approx(0.23, rel=0.01)
    assert result["f.estimate.outflow"][-1] == pytest.approx(result["plant.outflow"][-1], rel=0.01)


@pytest.mark.parametrize(
    "make",
    [
        lambda tank, **ports: GMC(tank, 0.2, **ports),
        lambda tank, **ports: MPC(tank, 10, rate_weights=1e4, relinearize=True, **ports),
    ],
)
def test_estimates_correct_a_controllers_model(model, loop, make):
    tank = model("Tank", h0=0.04)
    estimator = ExtendedKalmanFilter(tank, {"k": 1e-9}, 1e-6, estimated="k", states="level")
    controller = make(tank, known="k", states="level")
    result = loop(
        model("Tank", h0=0.04, k=1.5e-3), controller, {"level": 0.09}, estimator
    ).simulate(200, 1)
    assert result["c.k"][-1] == pytest.approx(1.5e-3)
    assert result["plant.level"][-1] == pytest.approx(0.09)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"measurement_noise": 0}, "measurement_noise must be positive"),
        ({"process_noise": {"h": 1}, "estimated": "k"}, "k has no variance"),
        ({"estimated": "area"}, "the model calculates it"),
        ({"transition": "eular"}, "Did you mean 'euler'"),
    ],
)
def test_bad_arguments_are_explained(model, arguments, message):
    with pytest.raises(cosim.InputError, match=message):
        KalmanFilter(
            **{"model": model("Tank"), "process_noise": 1, "measurement_noise": 1} | arguments
        )


@BOTH
def test_a_loop_through_feedthrough_measures_under_the_old_input(model, kind):
    estimator = kind(model("Awkward"), 1, 1, known="u", measured="switched", delayed_inputs="u")
    system = watched(model("Awkward"), estimator, "u", Gain(-0.5))
    system.connect("f.estimate.idle", "source.u")
    result = system.simulate(3, 0.25, record=["default", "plant.a", "plant.u"])
    assert result["plant.u"] == pytest.approx(-0.5 * np.exp(-7 * result.time), abs=1e-5)
    assert result["f.estimate.a"] == pytest.approx(result["plant.a"], abs=1e-5)
