"""Algebraic loops across FMUs, and one initial state for all components."""

import math

import numpy as np
import pytest

import cosim
from cosim.control import PID, Step
from support.probe import probe
from support.systems import alone, small_model


def ring(first, second):
    system = cosim.System()
    system.add("one", small_model("Static", **first))
    system.add("two", small_model("Static", **second))
    system.connect("one.y", "two.u")
    system.connect("two.y", "one.u")
    return system


@pytest.mark.parametrize("engine", ["native", "fmpy"])
@pytest.mark.parametrize("gain", [0.5, -1, -30, 1e4])
def test_a_linear_loop_is_solved_whatever_its_gain(gain, engine):
    system = ring({"a": 3}, {"b": gain})
    system.schedule("one.a", 6, at=1)
    result = system.simulate(1, 1, engine=engine)
    assert result["one.y"] == pytest.approx(np.array([3, 6]) / (1 - gain), rel=1e-9)
    assert result.info["algebraic_loops"] == ["two.y -> one.u, one.y -> two.u"]


def test_a_nonlinear_loop_is_solved():
    # y = 12 - y^2, where plain substitution diverges
    result = ring({"a": 12, "b": 0, "c": -1}, {}).simulate(1, 1)
    assert result["one.y"] == pytest.approx([3, 3], rel=1e-9)


@pytest.mark.parametrize(
    "first", [{"a": 1}, {"a": 1, "b": 0, "c": 1}], ids=["y = y + 1", "y = y^2 + 1"]
)
def test_a_loop_without_a_solution_lists_its_signals(first):
    with pytest.raises(
        cosim.SimulationError, match=r"algebraic loop two.y -> one.u, one.y -> two.u"
    ):
        ring(first, {}).simulate(1, 1)


def test_undeclared_feedthrough_is_assumed_and_does_no_harm():
    vague = probe(edits=[(' dependencies=""', ""), ('derivative="2"', 'derivative="17"')])
    results = []
    for fmu in (probe(), vague):
        system = alone(fmu, {"x0": 2})
        system.connect("plant.x", "plant.u", factor=-1)
        results.append(system.simulate(2, 0.5))
    assert results[1]["plant.x"] == pytest.approx(2 * (2 * math.exp(-0.5) - 1) ** np.arange(5))
    assert [len(result.info["algebraic_loops"]) for result in results] == [0, 1]


@pytest.mark.parametrize("names", ["abc", "cba"])
def test_steady_starts_propagate_along_a_chain(names):
    system = cosim.System()
    system.add("source", Step(before=3, after=0, at=2))
    signal = "source.y"
    for name in names:
        system.add(name, small_model("AtRest"))
        system.connect(signal, f"{name}.u")
        signal = f"{name}.y"
    assert system.simulate(start=1, stop=2, step=0.5)[signal] == pytest.approx([24, 24, 24])


def test_a_loop_of_steady_starts_is_solved():
    system = cosim.System()
    system.add("lag", small_model("AtRest"))
    system.add("law", small_model("Static", a=9, b=-4))
    system.connect("lag.y", "law.u")
    system.connect("law.y", "lag.u")
    assert system.simulate(0, 1)["lag.y"] == pytest.approx([2])


def test_a_users_source_is_sampled_once_and_initialises_the_plant():
    class Counting(cosim.Block):
        outputs = ("y",)
        calls = 0

        def step(self, t, dt):
            self.calls += 1
            return 4 + self.calls

    system = cosim.System()
    system.add("source", Counting())
    system.add("plant", small_model("AtRest"))
    system.connect("source.y", "plant.u")
    result = system.simulate(1, 1)
    assert list(result["source.y"]) == [5, 6]
    assert result["plant.y"] == pytest.approx([10, 10])


def test_a_controllers_first_move_is_no_part_of_the_initial_state():
    system = cosim.System()
    system.add("plant", small_model("AtRest"))
    system.add("p", PID(kp=10))
    system.connect(5, "p.setpoint")
    system.connect("plant.y", "p.measurement")
    system.connect("p.u", "plant.u")
    result = system.simulate(0, 1)
    assert (result["plant.y"][0], result["plant.u"][0]) == pytest.approx((2, 30))


def test_a_step_at_the_start_takes_its_dead_time():
    system = cosim.System()
    system.add("plant", small_model("DeadTime"))
    system.add("source", Step())
    system.connect("source.y", "plant.u")
    assert system.simulate(1, 0.5)["plant.y"] == pytest.approx([0, 0, 1 - math.exp(-0.5)], abs=1e-6)


def test_a_member_with_a_period_keeps_its_input_between_samples():
    system = cosim.System()
    system.add("tuned", cosim.FMU(probe(), {"gain": 0.1}))
    system.add("link", small_model("Static"))
    system.add("slow", small_model("Static", a=1), period=1)
    system.connect("tuned.direct", "link.u")
    system.connect("link.y", "slow.u")
    system.connect("slow.y", "tuned.u")
    system.schedule("tuned.gain", 0.2, at=0.5)
    system.schedule("tuned.gain", -0.25, at=1.5)
    result = system.simulate(stop=2, step=0.5)
    assert result["link.y"] == pytest.approx([1 / 9, 2 / 9, 0.25, -0.3125, -0.2])
    assert result["slow.u"] == pytest.approx([1 / 9, 1 / 9, 0.25, 0.25, -0.2])
