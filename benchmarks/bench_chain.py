"""Chains of cheap FMUs with no Python block, against FMPy and libcosim.

Our time includes set-up and recording. That of the peers leaves out their set-up, and libcosim
records nothing.
"""

import time

import numpy as np

import cosim
from by_hand import lag_fmu, release, unpacked
from harness import Figure, median

STEP = 2**-9
FMU_STEPS = 2_000_000
# The peers take a twentieth as many steps; their cost per step does not depend on the number.
PEER_SHARE = 20


def ours(path, count, steps):
    system = cosim.System()
    for index in range(count):
        # Started apart, so that every input changes in every step.
        system.add(f"lag{index}", cosim.FMU(path, {"y": index}))
        if index:
            system.connect(f"lag{index - 1}.y", f"lag{index}.u")
    began = time.perf_counter()
    result = system.simulate(steps * STEP, STEP, record=["*.y"])
    return time.perf_counter() - began, result[f"lag{count - 1}.y"]


def with_fmpy(path, count, steps):
    with unpacked(path) as (instance, references):
        u, y = [references["u"]], [references["y"]]
        fmus = [instance(starts={y[0]: index}) for index in range(count)]
        began, rows = time.perf_counter(), []
        for k in range(steps):
            outputs = [fmu.getReal(y) for fmu in fmus]
            for fmu, value in zip(fmus[1:], outputs, strict=False):
                fmu.setReal(u, value)
            rows.append(outputs)
            for fmu in fmus:
                fmu.doStep(k * STEP, STEP)
        elapsed = time.perf_counter() - began
        for fmu in fmus:
            release(fmu)
    return elapsed, rows[-1][-1][0]


def with_libcosim(path, count, steps):
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
    from libcosimpy.CosimSlave import CosimLocalSlave

    log_output_level(CosimLogLevel.ERROR)
    variables = cosim.FMU(path).resolve().description.variables
    u, y = variables["u"].reference, variables["y"].reference
    execution = CosimExecution.from_step_size(round(STEP * 1e9))
    slaves = [CosimLocalSlave(fmu_path=str(path), instance_name=f"lag{i}") for i in range(count)]
    for index, slave in enumerate(slaves):
        execution.add_local_slave(slave)
        execution.real_initial_value(index, y, float(index))
        if index:
            execution.connect_real_variables(index - 1, y, index, u)
    execution.step(1)
    began = time.perf_counter()
    assert execution.step(steps)
    return time.perf_counter() - began, None


def costs_in_one_round(path, count):
    """Microseconds per FMU and step: ours, FMPy's and libcosim's."""
    steps = FMU_STEPS // count
    few = steps // PEER_SHARE
    plans = [(ours, steps), (with_fmpy, few), (with_libcosim, few)]
    times, values = zip(*(run(path, count, n) for run, n in plans), strict=True)
    np.testing.assert_allclose(values[0][few - 1], values[1], rtol=1e-9)
    return 1e6 * np.array(times) / (count * np.array([steps, few, few]))


def measure():
    path, counts = lag_fmu(), (10, 100)
    rounds = [[costs_in_one_round(path, count) for count in counts] for _ in range(7)]
    costs = np.transpose(rounds, (1, 2, 0))
    for count, (mine, *peers) in zip(counts, costs, strict=True):
        for name, peer, target in zip(("FMPy", "libcosimpy"), peers, (30, 5), strict=True):
            detail = f"{median(mine):.3f} us per FMU and step against {median(peer):.2f} us"
            gain = median(peer / mine)
            yield Figure(f"{count} FMUs, against {name}", gain, "x", target, detail=detail)
    growth = median(costs[1, 0] / costs[0, 0])
    yield Figure("cost per FMU, 100 against 10", growth, "x", at_most=1.5)
