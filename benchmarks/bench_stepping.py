"""A plant under a Python controller, against the same loop written with FMPy."""

import subprocess
import sys

import numpy as np

import cosim
from by_hand import lag_fmu, release, unpacked
from harness import Figure, median, paired_times

STEPS = 100_000


class PI(cosim.Block):
    """Its setpoint alternates, so that the loop never comes to rest."""

    inputs = ("y",)
    outputs = ("u",)

    def __init__(self, kp, ki, bias, low, high):
        self.kp, self.ki, self.integral, self.low, self.high = kp, ki, bias, low, high

    def step(self, t, dt, y):
        error = (self.high if t % 600 < 300 else self.low) - y
        self.integral += self.ki * error * dt
        return self.kp * error + self.integral


def closed_loop(name, path, manipulated, outputs, gains, step, target):
    system = cosim.System()
    system.add("plant", cosim.FMU(path))
    system.add("pi", PI(*gains))
    system.connect(f"plant.{outputs[-1]}", "pi.y")
    system.connect("pi.u", f"plant.{manipulated}")
    recorded = [f"plant.{each}" for each in (manipulated, *outputs)]

    def ours():
        return system.simulate(STEPS * step, step, record=recorded)[recorded[-1]][:-1]

    with unpacked(path) as (instance, references):
        setting, getting = [references[manipulated]], [references[each] for each in outputs]

        def by_hand():
            fmu, controller, rows = instance(), PI(*gains), []
            for k in range(STEPS):
                t = k * step
                values = fmu.getReal(getting)
                u = controller.step(t, step, values[-1])
                fmu.setReal(setting, [u])
                rows.append((t, u, *values))
                fmu.doStep(t, step)
            release(fmu)
            return np.array(rows)[:, -1]

        np.testing.assert_allclose(ours(), by_hand(), rtol=1e-9)
        mine, peer = paired_times(ours, by_hand)
    detail = "{:.2f} us per step against {:.2f} us".format(
        *np.median([mine, peer], 1) / STEPS * 1e6
    )
    return Figure(
        f"{name} under a Python PI, against FMPy", median(peer / mine), "x", target, detail=detail
    )


def measure():
    yield closed_loop("one state", lag_fmu(), "u", ["y"], (0.05, 0.02, 0, 1, 2), 0.125, 5)
    tanks = cosim.build("ProcessPlants.Plants.ThreeTank", compiler="embedded")
    gains = (2.2e-4, 4.5e-5, 1.69e-4, 0.05, 0.06)
    yield closed_loop("three tanks", tanks, "q1", ["h1", "h2", "h3"], gains, 0.5, 4)

    command = [sys.executable, "-m", "cosim", "--help"]
    seconds = paired_times(lambda: subprocess.run(command, check=True, capture_output=True))
    yield Figure("cosim --help", median(seconds), "s")
