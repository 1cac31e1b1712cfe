"""A run driven step by step, and an environment, against the same calls on FMPy."""

import gymnasium
import numpy as np

import cosim
from by_hand import lag_fmu, release, unpacked
from cosim.gym import Environment
from harness import Figure, median, paired_times

STEPS = 50_000


class WrittenOnFMPy(gymnasium.Env):
    """The least that such an environment does: it neither clips, nor checks, nor records."""

    def __init__(self, instance, setting, getting, step):
        self.instance, self.setting, self.getting, self.h = instance, setting, getting, step

    def reset(self, *, seed=None, options=None):
        self.fmu, self.time = self.instance(), 0.0
        return np.array(self.fmu.getReal(self.getting)), {}

    def step(self, action):
        self.fmu.setReal(self.setting, [float(action[0])])
        self.fmu.doStep(self.time, self.h)
        self.time += self.h
        seen = self.fmu.getReal(self.getting)
        return np.array(seen), -abs(seen[-1]), False, False, {}

    def close(self):
        release(self.fmu)


def against_fmpy(label, ours, peer, target):
    np.testing.assert_allclose(ours(), peer(), rtol=1e-9)
    mine, theirs = paired_times(ours, peer, rounds=9)
    detail = "{:.2f} us per step against {:.2f} us".format(
        *np.median([mine, theirs], 1) / STEPS * 1e6
    )
    return Figure(label, median(theirs / mine), "x", target, detail=detail)


def figures(name, path, manipulated, output, level, step):
    system = cosim.System()
    system.add("plant", cosim.FMU(path))
    u, y = f"plant.{manipulated}", f"plant.{output}"
    # A new value at every step, so that no call can be left out.
    values = (level * (1 + 0.1 * np.sin(np.arange(STEPS) / 50))).tolist()
    actions = [np.array([each]) for each in values]

    def driven():
        with system.start(step=step) as sim:
            for value in values:
                sim[u] = value
                sim.step()
                seen = sim[y]
        return seen

    def episode(env):
        env.reset()
        for action in actions:
            seen = env.step(action)[0]
        env.close()
        return seen

    with unpacked(path) as (instance, references):
        setting, getting = [references[manipulated]], [references[output]]

        def on_fmpy():
            fmu = instance()
            for k, value in enumerate(values):
                fmu.setReal(setting, [value])
                fmu.doStep(k * step, step)
                (seen,) = fmu.getReal(getting)
            release(fmu)
            return seen

        yield against_fmpy(f"{name}: set, step and get, against FMPy", driven, on_fmpy, 2)
        ours = Environment(system, {u: (0, 2 * level)}, [y], lambda now: -abs(now[y]), step=step)
        peer = WrittenOnFMPy(instance, setting, getting, step)
        label = f"{name}: an environment, against one on FMPy"
        yield against_fmpy(label, lambda: episode(ours), lambda: episode(peer), 1)


def measure():
    yield from figures("one state", lag_fmu(), "u", "y", 1.0, 0.125)
    tanks = cosim.build("ProcessPlants.Plants.ThreeTank", compiler="embedded")
    yield from figures("three tanks", tanks, "q1", "h3", 1.7e-4, 0.5)
