"""Plants of several shapes under a sampled PI controller: their growth, and FMPy's CVODE.

`python benchmarks/bench_sparse.py 5000` measures the growth up to that size, which takes minutes.
Times are CPU times. Memory is what a run holds of the C heap at its last sample. CVODE has a dense
Jacobian, so it is compared at a size where it takes seconds. It gets the loosest tolerance at which
it is as accurate as our default, or as accurate as it gets, judged by itself at 1e-13.
"""

import ctypes
import os
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
from fmpy.fmi2 import FMU2Model
from fmpy.sundials import CVodeSolver
from scipy import sparse
from scipy.sparse.linalg import splu

import cosim
from by_hand import release, unpacked
from cosim.design import linearize, trim
from harness import Figure, median

STEP, SAMPLES, SAMPLES_OF_PEER = 0.1, 20, 5
LARGEST = {"Chain": 1000, "Star": 1000, "Grid": 1000, "Network": 700, "Tube": 500}
SIZE_FOR_PEER = 200
ROUNDS = 3


class Heap(ctypes.Structure):
    _fields_ = [(f"field{k}", ctypes.c_size_t) for k in range(10)]


def heap():
    """The bytes in use, where the C library tells."""
    if sys.platform != "linux" or not (ask := getattr(ctypes.CDLL(None), "mallinfo2", None)):
        return np.nan
    ask.restype = Heap
    return (counts := ask()).field4 + counts.field7


class PI(cosim.Block):
    inputs = ("y",)
    outputs = ("u",)

    def __init__(self, note=None):
        self.integral, self.note = 0.0, note

    def step(self, t, dt, y):
        if self.note and t > (SAMPLES - 1.5) * STEP:
            self.note()
        self.integral += 0.5 * (0.7 - y) * STEP
        return 0.5 * (0.7 - y) + self.integral


def cpu(function):
    """With that of the C compiler."""
    began = time.process_time() + sum(os.times()[2:4])
    result = function()
    return time.process_time() + sum(os.times()[2:4]) - began, result


def paired(*functions):
    return np.array([[cpu(each)[0] for each in functions] for _ in range(ROUNDS)]).T


def build(shape, n):
    """The time that it takes, and the FMU."""
    source = Path(os.environ["COSIM_CACHE"], f"{shape}{n}", "Plants.mo")
    source.parent.mkdir(exist_ok=True)
    text = Path(__file__).with_name("Plants.mo").read_text()
    source.write_text(text.replace("end Plants;", f"model Sized = {shape}(n = {n}); end Plants;"))
    return cpu(lambda: cosim.build("Plants.Sized", source, "embedded"))


def run(path, samples=SAMPLES, note=None):
    system = cosim.System()
    system.add("plant", cosim.FMU(path))
    system.add("pi", PI(note))
    system.connect("plant.y", "pi.y")
    system.connect("pi.u", "plant.u")
    return system.simulate(samples * STEP, STEP, record=["plant.y"])["plant.y"]


def memory(path):
    run(path, 1)
    before, during = heap(), []
    run(path, note=lambda: during.append(heap()))
    return during[-1] - before


def with_cvode(path, instance, references, tolerance):
    description = cosim.FMU(path).resolve().description
    fmu, controller = instance(FMU2Model), PI()
    fmu.newDiscreteStates()
    fmu.enterContinuousTimeMode()
    solver = CVodeSolver(
        len(description.states), description.n_indicators, fmu.getContinuousStates,
        fmu.setContinuousStates, fmu.getDerivatives, fmu.getEventIndicators,
        fmu.getNominalsOfContinuousStates, fmu.setTime, SimpleNamespace(apply=lambda t: None), 0.0,
        relativeTolerance=tolerance, maxNumSteps=100_000,
    )  # fmt: skip
    rows = fmu.getReal([references["y"]])
    for k in range(SAMPLES_OF_PEER):
        fmu.setReal([references["u"]], [controller.step(k * STEP, STEP, rows[-1])])
        solver.reset(k * STEP)
        solver.step(k * STEP, (k + 1) * STEP)
        fmu.setTime((k + 1) * STEP)
        fmu.completedIntegratorStep()
        rows += fmu.getReal([references["y"]])
    release(fmu)
    return np.array(rows)


def against_cvode(shape, n):
    path = build(shape, n)[1]
    with unpacked(path) as peer:
        truth = with_cvode(path, *peer, 1e-13)
        our_error = abs(run(path, SAMPLES_OF_PEER) - truth).max()
        for tolerance in 10.0 ** -np.arange(6, 13):
            if (error := abs(with_cvode(path, *peer, tolerance) - truth).max()) <= our_error:
                break
        ours, theirs = paired(
            lambda: run(path, SAMPLES_OF_PEER), lambda: with_cvode(path, *peer, tolerance)
        )
    name = f"{shape} of {n}, against CVODE at equal accuracy"
    detail = f"errors {our_error:.0e} and {error:.0e}, at its tolerance of {tolerance:.0e}"
    return Figure(name, median(theirs / ours), "x", 5, detail=detail)


def entries_of_superlu(n):
    """In the factors of the grid, by its best order. Each solution goes through all of them."""
    line = sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], (round(n**0.5),) * 2)
    factors = splu(sparse.csc_matrix(sparse.kronsum(line, line)), "MMD_AT_PLUS_A")
    return factors.L.nnz + factors.U.nnz


def growth(shape, n):
    (short, small), (long, large) = build(shape, n // 10), build(shape, n)
    name = f"{shape}, {n} states over {n // 10}"
    yield Figure(f"{name}: build", long / short, "x", at_most=15, detail=f"{long:.1f} s")
    most = 15 if shape != "Grid" else 1.5 * entries_of_superlu(n) / entries_of_superlu(n // 10)
    little, much = memory(small), memory(large)
    if not np.isnan(much):
        yield Figure(f"{name}: memory", much / little, "x", at_most=most, detail=f"{much:.2g} B")
    quick, slow = paired(lambda: run(small), lambda: run(large))
    detail = f"{1e3 * median(slow) / SAMPLES:.3g} ms a sample"
    yield Figure(f"{name}: run", median(slow / quick), "x", at_most=most, detail=detail)
    took, point = cpu(lambda: trim(large, outputs={"y": 0.7}))
    yield Figure(f"{shape} of {n}: trim", took, "s")
    yield Figure(f"{shape} of {n}: linearize", cpu(lambda: linearize(point))[0], "s")


def measure(sizes=LARGEST):
    with tempfile.TemporaryDirectory() as scratch, mock.patch.dict(os.environ, COSIM_CACHE=scratch):
        run(build("Chain", 4)[1], 1)  # which compiles the runtime and the kernel
        for shape, n in sizes.items():
            yield from growth(shape, n)
            yield against_cvode(shape, 50 if shape == "Tube" else SIZE_FOR_PEER)


if __name__ == "__main__":
    for figure in measure(dict.fromkeys(sys.argv[2:] or LARGEST, int(sys.argv[1]))):
        print(f"{figure.name:<50}{figure.value:9.3g} {figure.unit:<3} {figure.detail}", flush=True)
