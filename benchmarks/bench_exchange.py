"""An OpenModelica Model Exchange FMU under a Python controller, against FMPy's CVODE.

Both are judged against the exact discretisation of the linear plant. CVODE gets the loosest
tolerance at which it is as accurate as our default.
"""

import importlib.metadata
from types import SimpleNamespace

import numpy as np
from fmpy.fmi2 import FMU2Model
from fmpy.sundials import CVodeSolver
from scipy.linalg import expm

import cosim
from by_hand import release, unpacked
from harness import Figure, median, paired_times

STEPS, STEP = 2000, 0.05
FMU = "gemseo_fmu/problems/fmu_files/linux/MassSpringSubSystem1.fmu"


class Damper(cosim.Block):
    """Moves the far end of the spring: x1'' = -2 x1 + x2."""

    inputs = ("v",)
    outputs = ("x",)

    def step(self, t, dt, v):
        return (t // 10) % 2 - 0.5 * v


def exact():
    transition = expm(np.array([[0, 1, 0], [-2, 0, 1], [0, 0, 0]]) * STEP)
    state, rows = np.array([0.0, 1, 0]), []
    for k in range(STEPS):
        rows.append(state[1])
        state[2] = Damper().step(k / 20, STEP, state[1])
        state = transition @ state
    return np.array(rows)


def with_cvode(instance, references, tolerance):
    fmu, controller, rows = instance(FMU2Model), Damper(), []
    fmu.newDiscreteStates()
    fmu.enterContinuousTimeMode()
    solver = CVodeSolver(
        2, 0, fmu.getContinuousStates, fmu.setContinuousStates, fmu.getDerivatives,
        fmu.getEventIndicators, fmu.getNominalsOfContinuousStates, fmu.setTime,
        SimpleNamespace(apply=lambda t: None), 0.0, relativeTolerance=tolerance,
    )  # fmt: skip
    for k in range(STEPS):
        t = k / 20
        rows.append(fmu.getReal([references["v1"]])[0])
        fmu.setReal([references["x2"]], [controller.step(t, STEP, rows[-1])])
        solver.reset(t)
        solver.step(t, t + STEP)
        fmu.setTime(t + STEP)
        fmu.completedIntegratorStep()
    release(fmu)
    return np.array(rows)


def measure():
    path = importlib.metadata.distribution("gemseo-fmu").locate_file(FMU)
    system = cosim.System()
    system.add("plant", cosim.FMU(path))
    system.add("damper", Damper())
    system.connect("plant.v1", "damper.v")
    system.connect("damper.x", "plant.x2")

    def ours():
        return system.simulate(STEPS * STEP, STEP, record=["plant.v1"])["plant.v1"][:-1]

    truth = exact()
    our_error = abs(ours() - truth).max()
    with unpacked(path) as (instance, references):
        for tolerance in 10.0 ** -np.arange(5, 14):
            peer_error = abs(with_cvode(instance, references, tolerance) - truth).max()
            if peer_error <= our_error:
                break
        mine, peer, loose = paired_times(
            ours,
            lambda: with_cvode(instance, references, tolerance),
            lambda: with_cvode(instance, references, 1e-5),
            rounds=3,
        )
    detail = (
        f"{median(mine) / STEPS * 1e6:.2f} us per step; errors {our_error:.0e} and {peer_error:.0e}"
    )
    yield Figure(
        "Model Exchange, against CVODE at equal accuracy",
        median(peer / mine),
        "x",
        5,
        detail=detail,
    )
    yield Figure("Model Exchange, against CVODE at FMPy's tolerance", median(loose / mine), "x")
