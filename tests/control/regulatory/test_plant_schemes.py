"""Overrides, gaps, gain schedules and the Smith predictor."""

import math

import control
import numpy as np
import pytest

import cosim
from cosim.control import LTI, PID, Cascade, Limiter, Selector, SmithPredictor, Table
from support.block_runs import Samples, closed_loop, feed, respond


def override(reset):
    """A flow loop, whose valve a pressure controller takes over at 90."""
    system = cosim.System()
    system.add("flow", LTI(numerator=[1], denominator=[5, 1]))
    system.add("pressure", LTI(numerator=[2], denominator=[30, 1]))
    system.add("low", Selector("min"))
    data = {"time": [0, 10, 200, 500], "y": [0, 30, 60, 30]}
    system.add("wish", Table(data=data, interpolation="hold"))
    for port, (name, plant, ti) in enumerate([("fc", "flow", 5), ("pc", "pressure", 30)], 1):
        system.add(name, PID(kc=0.5, ti=ti, limits=(0, 100)))
        system.connect(f"{plant}.y", f"{name}.measurement")
        system.connect(f"{name}.u", f"low.u{port}")
        system.connect("low.y", f"{plant}.u")
        if reset:
            system.connect("low.y", f"{name}.external_reset")
    system.connect("wish.y", "fc.setpoint")
    system.set("pc.setpoint", 90)
    return system.simulate(700, 1)


def test_an_override_stays_out_until_its_limit_is_near():
    run = override(reset=True)
    in_charge, pressure = run["pc.u"] < run["fc.u"], run["pressure.y"]
    assert np.count_nonzero(np.diff(in_charge)) == 2
    assert pressure[in_charge].min() > 60
    assert np.isfinite(run["pc.external_reset"]).all()
    assert pressure.max() < 90 * 1.1
    assert pressure[499] == pytest.approx(90, abs=0.1)
    assert run["flow.y"][-1] == pytest.approx(30, abs=0.01)
    # Each idle controller stands kc times its error above the valve.
    assert run["fc.u"][499] == pytest.approx(45 + 0.5 * (60 - 45), abs=0.1)
    assert run["pc.u"][199] == pytest.approx(30 + 0.5 * (90 - 60), abs=0.2)


def test_an_override_without_external_reset_warns():
    with pytest.warns(cosim.CosimWarning, match=r"Connect low\.y to .c\.external_reset"):
        override(reset=False)


@pytest.mark.parametrize("options", [{}, {"td": 2, "b": 0.5}, {"integration": "backward"}])
def test_a_reset_from_its_own_output_changes_nothing(options):
    def output(reset):
        system = cosim.System()
        system.add("c", PID(kc=2, ti=7, **options))
        feed(system, "c", {"setpoint": np.sin(np.arange(30)), "measurement": np.arange(30) / 9})
        if reset:
            system.connect("c.u", "c.external_reset")
        return system.simulate(29, 1)["c.u"]

    assert output(True) == pytest.approx(output(False), abs=1e-12)


def test_a_subclass_with_the_six_first_inputs_still_runs():
    class Halved(PID):
        def step(self, t, dt, setpoint, measurement, ff=0, manual=0, output=math.nan, blocked=0):
            return super().step(t, dt, setpoint, measurement) / 2

    assert respond(Halved(kp=3), setpoint=[1, 2], measurement=0) == pytest.approx([1.5, 3])


@pytest.mark.parametrize("dynamic", [False, True])
def test_a_dynamic_reset_waits_for_a_valve_that_is_held_back(dynamic):
    system = cosim.System()
    system.add("c", Cascade(PID(kc=2, ti=10), PID(kc=1, ti=2), dynamic_reset=dynamic))
    system.add("stop", Limiter((0, 0.5)))
    system.add("flow", LTI(numerator=[1], denominator=[2, 1]))
    system.connect("c.u", "stop.u")
    system.connect("stop.y", "flow.u")
    system.connect("stop.y", "c.external_reset")
    system.connect("flow.y", "c.inner_measurement")
    system.set("c.setpoint", 1)
    system.set("c.measurement", 0)
    run = system.simulate(200, 0.5)
    assert run["c.inner_setpoint"][-1] == pytest.approx(0.5 + 2 if dynamic else 2 + 200 / 5)
    if dynamic:
        assert run["c.u"][-1] == pytest.approx(0.5 + 1 * 2)


def test_a_gap_narrows_the_error():
    error = np.array([0, 0.5, -1, 3, -2.5])
    assert respond(PID(kp=2, gap=1), setpoint=0, measurement=-error) == pytest.approx(
        [0, 0, 0, 4, -3]
    )
    narrowed = np.array([0, 0.125, -0.25, 2.25, -1.75])
    u = respond(PID(kp=2, ki=1, gap=1, gap_gain=0.25), setpoint=error, measurement=0)
    assert u == pytest.approx(2 * narrowed + np.cumsum(narrowed) - narrowed)


def test_nothing_within_the_gap_moves_the_valve():
    random = np.random.default_rng(1)
    setpoint, measurement = 300 + random.uniform(-0.4, 0.4, (2, 50))
    pid = PID(kc=3, ti=5, td=2, b=0.3, bias=7, gap="1 degC")
    u = respond(pid, setpoint=setpoint, measurement=Samples(measurement, "K"))
    assert u == pytest.approx(np.full(50, 7))


def test_a_schedule_interpolates_and_holds_its_ends():
    pid = PID(schedule={"at": ["10 cm", "30 cm"], "kc": [1, 5]})
    level = Samples([0, 0.1, 0.15, 0.3, 9], "m")
    assert respond(pid, setpoint=2, measurement=0, scheduling=level) == pytest.approx(
        [2, 2, 4, 10, 10]
    )


def test_a_change_of_gains_is_bumpless():
    pid = PID(schedule={"at": [0, 1], "kc": [1, 4], "ti": [10, 2]})
    u = respond(pid, setpoint=[1, 1, 1, 1, 2], measurement=0, scheduling=[0, 0, 1, 1, 1])
    assert np.diff(u) == pytest.approx([0.1, 0.1, 2, 2 + 4])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kc": 1, "schedule": {"at": [0, 1], "kc": [1, 2]}}, "both by itself and in the schedule"),
        ({"schedule": {"at": [0, 1], "kc": [1, 2, 3]}}, "equally long"),
        ({"schedule": {"at": [0, 1], "kk": [1, 2]}}, "Did you mean"),
        ({"ki": 1, "schedule": {"at": [0, 1], "kc": [1, 2]}}, "either kp, ki and kd"),
        ({"schedule": {"at": [0, 2, 1], "kc": [1, 2, 3]}}, "rise or fall throughout"),
        ({"schedule": {"at": [0, 1], "kc": [1, 2]}}, "`scheduling` connected"),
        ({"kc": 1, "gap_gain": 0.5}, "needs a gap"),
    ],
)
def test_a_wrong_option_is_named(arguments, cause):
    with pytest.raises(cosim.CosimError, match=cause):
        respond(PID(**arguments), setpoint=[1, 1], measurement=0)


def test_a_smith_predictor_moves_the_dead_time_out_of_the_loop():
    model = {"numerator": [2], "denominator": [10, 1]}
    smith = SmithPredictor(PID(kc=3, ti=10), **model, delay=12.25)
    run = closed_loop(smith, LTI(**model, delay=12.25), 60, 0.5, setpoint=1)
    plant = control.c2d(control.tf([2], [10, 1]), 0.5)
    pi = 3 + control.tf([3 * 0.5 / 10], [1, -1], 0.5)
    free = control.step_response(control.feedback(pi, plant), run.time).outputs
    assert run["c.u"] == pytest.approx(free, abs=1e-9)
    assert not run["plant.y"][:25].any()
    assert run["plant.y"][-1] == pytest.approx(1, abs=1e-3)


def test_a_smith_predictor_leaves_no_offset_after_a_load_with_a_wrong_model():
    smith = SmithPredictor(PID(kc=0.5, ti=10, bias=1), [2], [10, 1], delay=10)
    plant = LTI(numerator=[2.3], denominator=[11, 1], delay=11)
    run = closed_loop(smith, plant, 400, 1, setpoint=1, load=0.4)
    assert run["plant.y"][-1] == pytest.approx(1, abs=1e-6)


def test_a_smith_predictor_refuses_an_integrator():
    with pytest.raises(cosim.InputError, match="integrates"):
        SmithPredictor(PID(kc=1), [1], [1, 0], delay=3)
