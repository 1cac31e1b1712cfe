"""A sweep of the three tanks against a loop over hand-written FMPy runs."""

import contextlib
import os
import shutil

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave

import cosim
from cosim.control import PID
from cosim.files import shipped
from cosim.master.parts.block import Setup
from harness import Figure, median, paired_times

RUNS, PEER_RUNS = 1000, 100
SETPOINT, BIAS = 0.06, 1.69368e-4
VARY = {"lc.kp": {"min": 1.5e-4, "max": 3e-4}, "lc.ki": {"min": 3.5e-5, "max": 5e-5}}
METRICS = ("rise_time", "overshoot", "settling_time", "iae")


class Peer:
    """The FMU is unpacked and loaded once, and only what the metrics need is recorded."""

    def __init__(self, fmu, stop, step):
        self.folder, description = fmpy.extract(fmu), fmpy.read_model_description(fmu)
        references = {each.name: [each.valueReference] for each in description.modelVariables}
        self.level, self.inflow = references["h3"], references["q1"]
        self.step, self.time = step, np.arange(round(stop / step) + 1) * step
        self.fmu = FMU2Slave(
            guid=description.guid,
            unzipDirectory=self.folder,
            modelIdentifier=description.coSimulation.modelIdentifier,
        )

    def run(self, kp, ki):
        fmu, step, level, inflow = self.fmu, self.step, self.level, self.inflow
        fmu.instantiate()
        fmu.setupExperiment(startTime=0.0)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        pid = PID(kp, ki, bias=BIAS, limits=(0, None), integration="backward")
        pid.prepare(Setup("lc", 0.0, step, {"u": None}))
        levels = []
        for t in self.time[:-1].tolist():
            levels.append(fmu.getReal(level)[0])
            fmu.setReal(inflow, [pid.step(t, step, SETPOINT, levels[-1])])
            fmu.doStep(t, step)
        levels.append(fmu.getReal(level)[0])
        fmu.terminate()
        fmu.fmi2FreeInstance(fmu.component)
        return self.metrics(np.array(levels))

    def metrics(self, levels):
        t, share = self.time, (levels - levels[0]) / (SETPOINT - levels[0])
        rise = t[(share >= 0.9).argmax()] - t[(share >= 0.1).argmax()]
        settling = t[np.flatnonzero(abs(share - 1) > 0.02)[-1]]
        errors = abs(SETPOINT - levels)
        iae = (errors.sum() - (errors[0] + errors[-1]) / 2) * self.step
        return rise, 100 * (share.max() - 1), settling, iae


@contextlib.contextmanager
def one_core():
    """For this process and those that it starts, where the system allows it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def measure():
    check = {"signal": "plant.h3", "setpoint": "lc.setpoint", **{name: {} for name in METRICS}}
    # The peer needs a Co-Simulation side that solves as accurately, which OpenModelica's does not.
    overrides = {"checks": [check], "plant.compiler": "embedded"}
    scenario = cosim.load_scenario(shipped("scenarios") / "three_tank.toml", overrides)
    fmu = cosim.build("ProcessPlants.Plants.ThreeTank", compiler="embedded")
    simulation, results = scenario.spec.simulation, {}

    def sweep_on(workers):
        """From scratch: the workers start and stop within it."""
        return lambda: results.update(
            {workers: cosim.sweep(scenario, VARY, samples=RUNS, workers=workers)}
        )

    peer, rows = Peer(fmu, simulation.stop, simulation.step), []

    def by_hand():
        points = results[1].to_pandas()[list(VARY)].to_numpy()[:PEER_RUNS]
        rows[:] = [peer.run(kp, ki) for kp, ki in points.tolist()]

    # The cores of a shared machine differ in speed, so the peer and one worker get the same.
    try:
        one, two = paired_times(sweep_on(1), sweep_on(2), rounds=3)
        speedups = one / two
        with one_core():
            before, one, after = paired_times(by_hand, sweep_on(1), by_hand)
        gains = (before + after) / 2 * RUNS / PEER_RUNS / one
    finally:
        shutil.rmtree(peer.folder, ignore_errors=True)
    table = results[1].to_pandas()
    assert table.equals(results[2].to_pandas())
    ours = table[[f"plant.h3 {name}" for name in METRICS]].to_numpy()[:PEER_RUNS]
    # The peer reads its times off the rows, where cosim interpolates.
    for column, slack in enumerate((simulation.step, 1e-2, 5 * simulation.step, 1e-4)):
        np.testing.assert_allclose(ours[:, column], np.array(rows)[:, column], atol=slack)

    for name, ratios, target in (
        (f"{RUNS}-run sweep on one worker, against an FMPy loop", gains, 10),
        ("the same sweep on two workers, against one", speedups, 1.7),
    ):
        detail = f"from {min(ratios):.3g} to {max(ratios):.3g}"
        yield Figure(name, median(ratios), "x", at_least=target, detail=detail)
