"""Events that wait for a condition, or for one another."""

import math

import numpy as np
import pytest

import cosim
from cosim.control import LTI, PID, Gain, Sine
from support.block_runs import Samples
from support.systems import small_model


def tank():
    """dh/dt = q, in metres."""
    system = cosim.System()
    system.add("tank", LTI(numerator=[1], denominator=[1, 0], units={"y": "m"}))
    system.set("tank.u", 0)
    return system


def recipe():
    system = tank()
    system.schedule("tank.u", 0.25, at=2, name="fill")
    system.schedule("tank.u", 0, when="tank.y >= 100 cm", after="fill", duration=2, name="hold")
    system.schedule("tank.u", -0.125, after="hold", delay=5, name="drain")
    system.schedule("tank.u", 0, when="tank.y <= 0.5", after="drain")
    system.schedule("tank.u", 9, when="tank.y > 2 m", name="trip")
    return system


def firings(result):
    return [each["fired"] for each in result.info["firings"]]


@pytest.mark.parametrize("engine", ["native", "fmpy"])
def test_a_recipe_goes_through_its_steps(engine):
    result = recipe().simulate(30, 1, engine=engine)
    # The sampled ramp adds 0.25 + 0.125, which takes 7 s to drain to 0.5.
    assert firings(result) == [[6], [13], [20], []]
    assert result["tank.y"][-1] == pytest.approx(0.5)
    assert "the event trip (when tank.y > 2 m) has not fired" in result.info["notes"]


def test_a_snapshot_holds_the_step_that_a_recipe_has_reached(tmp_path):
    whole = recipe().simulate(30, 1)
    with recipe().start(step=1) as sim:
        for _ in range(10):
            sim.step()
        sim.snapshot().save(tmp_path / "hold.snapshot")
    with recipe().start(step=1) as sim:
        sim.restore(tmp_path / "hold.snapshot")
        for _ in range(20):
            sim.step()
        assert list(sim.result()["tank.y"]) == list(whole["tank.y"])
        assert firings(sim.result()) == firings(whole)


@pytest.mark.parametrize("master", ["jacobi", "gauss-seidel", "iterative", "adaptive"])
def test_a_trip_acts_on_an_fmu_at_the_first_instant_past_its_limit(master):
    system = cosim.System()
    system.add("lag", small_model("AtRest"))
    system.add("valve", Gain(2))
    system.connect("valve.y", "lag.u")
    system.set("valve.u", 0.5)  # so that lag.u starts at 1
    system.schedule("valve.u", 1, at=0)
    system.schedule("valve.u", 0.5, when="lag.y > 3")
    result = system.simulate(3, 0.1, master=master)
    assert firings(result) == [[pytest.approx(math.ceil(math.log(2) * 10) / 10)]]
    assert result["lag.y"][0] == pytest.approx(2)
    risen = 2 * (1 - math.exp(-0.7))
    assert result["lag.y"][-1] == pytest.approx(2 + risen * math.exp(-2.3), rel=1e-4)


def test_a_repeated_event_fires_each_time_that_its_condition_turns_true():
    system = tank()
    system.add("wave", Sine(frequency=0.1))
    system.schedule("tank.u", 1, when="wave.y > 0.5", repeat=True, name="on")
    system.schedule("tank.u", 0, after="on", delay=2, repeat=True)
    system.schedule("tank.u", 0, after="on", delay=3)
    system.schedule("tank.u", 0, when="wave.y < -0.5", at=15)
    assert firings(system.simulate(29, 1)) == [[1, 11, 21], [3, 13, 23], [4], [16]]


@pytest.mark.parametrize(
    ("condition", "time"),
    [
        ("a.y > b.y", 3),
        ("a.y", 1),
        ("a.y>=2 and b.y<240", 4),
        ("a.y > 9 and b.y > 0 or a.y == 200 cm", 2),
    ],
)
def test_conditions_compare_in_one_unit(condition, time):
    system = tank()
    system.add("a", Samples(np.arange(6), "m"))
    system.add("b", Samples([250, 250, 250, 250, 0], "cm"))
    system.schedule("tank.u", 1, when=condition)
    assert firings(system.simulate(5, 1)) == [[time]]


def test_an_event_may_watch_the_controller_that_it_changes():
    system = cosim.System()
    system.add("c", PID(ki=1, bias=1))
    system.set("c.setpoint", 1)
    system.set("c.measurement", 0)
    system.schedule("c.manual", True, when="c.u > 3.5 or c.u < 0.5")
    assert list(system.simulate(6, 1)["c.u"]) == [1, 2, 3, 4, 4, 4, 4]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "needs `at`, `when` or `after`"),
        ({"when": "tank.y = 1"}, "cannot read the condition"),
        ({"when": "1 < tank.y < 2"}, "cannot read the condition"),
        ({"when": "tank.z > 1"}, "unknown signal 'tank.z'"),
        ({"when": "tank.u > 1"}, "is an input"),
        ({"when": "tank.y > 3 kg"}, "the condition on tank.y"),
        ({"after": "later"}, "unknown earlier event"),
        ({"at": 1, "repeat": True}, "for an event with `when` or `after`"),
    ],
)
def test_a_wrong_event_is_refused_with_its_cause(keys, cause):
    def run():
        system = tank()
        system.schedule("tank.u", 1, **keys)
        system.simulate(1, 1)

    with pytest.raises(cosim.InputError, match=cause):
        run()


def test_a_scenario_names_a_wrong_condition_once(tmp_path):
    (tmp_path / "trip.toml").write_text("""
        simulation = { stop = 1, step = 1 }
        components.c = { type = "PID", kp = 1 }
        connections = { "c.setpoint" = 1, "c.measurement" = 0 }
        events = [
            { name = "trip", when = "c.uu > 1", target = "c.manual", value = true },
            { after = "trip", delay = 5, target = "c.manual", value = false },
        ]
    """)
    with pytest.raises(cosim.InputError, match=r"events\.0: unknown signal 'c\.uu'") as caught:
        cosim.load_scenario(tmp_path / "trip.toml").variants()
    assert "earlier event" not in str(caught.value)
