import math
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cosim
from cosim.control import PID, Step
from cosim.gym import Environment
from support.systems import small_model


def alone(name, **parameters):
    system = cosim.System()
    system.add("m", small_model(name, **parameters))
    return system


def integrator(parameters=None, **options):
    """dx/dt = k u"""
    system = alone("Guarded", **(parameters or {}))
    options = {"step": 0.5, "stop": 2} | options
    return Environment(system, {"m.u": (-1, 1)}, ["m.x"], lambda now: -now["m.x"], **options)


@pytest.mark.filterwarnings("ignore:.*(Box|render)")
def test_it_passes_gymnasiums_checks():
    check_env(integrator(randomize={"m.k": {"min": 1, "max": 2}}))


def test_an_episode_follows_the_closed_form_and_is_truncated_at_its_stop():
    env = integrator()
    assert env.reset()[0] == [0]
    steps = [env.step(action) for action in (np.float32([0.5]), [9], np.array([[-1.0]]), 1)]
    assert [each[0][0] for each in steps] == pytest.approx([0.25, 0.75, 0.25, 0.75])
    assert [each[1] for each in steps] == pytest.approx([-0.25, -0.75, -0.25, -0.75])
    assert [each[2:4] for each in steps] == [(False, False)] * 3 + [(False, True)]
    assert list(env.simulation.result()["m.u"][:4]) == [0.5, 1, -1, 1]
    with pytest.raises(cosim.InputError, match="call reset"):
        env.step([0])


def test_a_seed_decides_the_drawn_values():
    env = integrator(randomize={"m.k": {"min": 1, "max": 3}, "m.x0": [5, 7]})
    first, drawn = env.reset(seed=1)
    values = drawn["values"]
    assert first == [values["m.x0"]]
    assert env.step([1])[0] == pytest.approx([values["m.x0"] + values["m.k"] / 2])
    assert env.reset()[1] != drawn == env.reset(seed=1)[1]
    assert env.reset(options={"values": {"m.x0": 9}})[0] == [9]


@pytest.mark.parametrize(("limit", "reward", "failed"), [("top", -50, True), ("done", -0.7, False)])
def test_a_model_that_fails_or_ends_ends_the_episode(limit, reward, failed):
    env = integrator({limit: 0.7}, failure_reward=-50)
    env.reset()
    assert not env.step([1])[2]
    seen, earned, terminated, truncated, info = env.step([1])
    assert (terminated, truncated, "failure" in info) == (True, False, failed)
    assert (earned, seen[0]) == pytest.approx((reward, 0.5 if failed else 0.7))
    assert env.reset()[0] == [0]


def test_each_episode_can_start_from_a_snapshot():
    with alone("Guarded").start(step=0.5) as sim:
        sim["m.u"] = 3
        sim.step()
        warm = sim.snapshot()
    env = integrator(snapshot=warm)
    for _ in range(2):
        assert env.reset()[0] == pytest.approx([1.5])
        assert env.step([1])[0] == pytest.approx([2])
    with pytest.raises(cosim.InputError, match="only inputs and tunable parameters can be drawn"):
        integrator(snapshot=warm, randomize={"m.x0": [1, 2]}).reset()


def test_observing_a_controller_does_not_delay_its_setpoint():
    system = alone("Guarded")
    system.add("c", PID(kp=1))
    system.add("goal", Step(at=1))
    system.connect("m.x", "c.measurement")
    system.connect("c.u", "m.u")
    actions, seen = {"c.setpoint": (0, 4)}, ["m.x", "c.u", "goal.y"]
    env = Environment(system, actions, seen, lambda now: now["c.u"], step=0.5)
    env.reset()
    assert env.step([2])[0] == pytest.approx([1, 2, 0])
    assert env.step([4])[0] == pytest.approx([2.5, 3, 1])
    sim = env.simulation
    sim.restore(sim.snapshot(), replay=True)
    assert sim["m.x"] == pytest.approx(2.5)


def test_a_scenario_gives_the_settings_and_any_key_can_be_drawn(tmp_path):
    (tmp_path / "gain.toml").write_text(
        'simulation = { stop = 2, step = 1 }\ncomponents.g = { type = "Gain", k = 1 }\n'
    )
    env = Environment(
        tmp_path / "gain.toml", {"g.u": (0, 9)}, "g.y", lambda now: 0, randomize={"g.k": [3]}
    )
    env.reset()
    assert env.step([2])[0] == [6]


@pytest.mark.parametrize("kind", [gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv])
def test_vector_environments_keep_their_members_apart(kind):
    envs = kind([lambda k=k: integrator({"k": k}, stop=1) for k in (1, 2)])
    envs.reset(seed=0)
    seen = [envs.step(np.ones((2, 1)))[0][:, 0] for _ in range(4)]
    envs.close()
    assert np.transpose(seen) == pytest.approx(np.outer([1, 2], [0.5, 1, 0, 0.5]))


def test_spaces_come_from_the_models_bounds():
    system = cosim.System()
    system.add("plant", cosim.FMU(cosim.build("ProcessPlants.Plants.ThreeTank")))
    actions = {"plant.q1": (None, "0.5 l/s")}
    env = Environment(system, actions, ["plant.q1"], lambda now: 0, step=1)
    assert (env.action_space.low, env.action_space.high) == (0, 5e-4)
    assert (env.observation_space.low, env.observation_space.high) == (0, math.inf)
    with pytest.raises(cosim.InputError, match=r"gives plant\.q1 no max"):
        Environment(system, ["plant.q1"], ["plant.h3"], lambda now: 0, step=1)


@pytest.mark.parametrize(
    ("action", "cause"), [([math.nan], "nan"), ([1, 2], "one value for each"), ("up", "numbers")]
)
def test_a_wrong_action_is_refused_and_changes_nothing(action, cause):
    env = integrator()
    env.reset()
    with pytest.raises(cosim.InputError, match=cause):
        env.step(action)
    assert env.step([1])[0] == pytest.approx([0.5])


def test_the_extra_is_named_where_it_is_missing():
    code = "import sys; sys.modules['gymnasium'] = None; from cosim.gym import Environment"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "needs cosim's extra `gym`" in error


@pytest.mark.parametrize("value", [np.float32(2), np.int64(2), np.array(2.0), np.array([[2.0]])])
def test_a_simulation_takes_numpy_values(value):
    with alone("Guarded").start(step=1) as sim:
        for _ in range(2):
            sim["m.u"] = value
            sim.step()
        assert sim["m.x"] == pytest.approx(4)
        with pytest.raises(cosim.InputError, match="takes one value"):
            sim["m.u"] = np.ones(2)
