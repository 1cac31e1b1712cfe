"""What isolation costs on a long run, and the memory of ten million steps."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import cosim
from cosim.master.isolation import _close_spare
from harness import Figure, median, paired_times

DEMO = Path(__file__).parent.parent / "scenarios" / "three_tank.toml"
STEPS = 10_000_000


def peak_megabytes(command):
    """The largest sum of resident memory over the process and its workers, sampled every 10 ms."""
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.01)
    assert process.returncode == 0
    return peak / 1e6


def measure():
    os.environ["COSIM_COMPILER"] = "embedded"
    system = cosim.load_scenario(DEMO).system()
    step, steps = 500 / STEPS, STEPS // 2

    def run(isolate):
        return lambda: system.simulate(steps * step, step, isolate=isolate)

    # The worker is kept between runs, so it is ended each round for its start to count.
    here, first, later, _ = paired_times(run(False), run(True), run(True), _close_spare)
    for name, there in (("with the worker's start", first), ("on a running worker", later)):
        detail = f"{median(there):.2f} s against {median(here):.2f} s"
        cost = 100 * (median(there / here) - 1)
        yield Figure(f"isolation, 5e6 steps, {name}", cost, "%", at_most=10, detail=detail)

    code = f"import cosim; cosim.load_scenario({str(DEMO)!r}).run(step={step})"
    size = peak_megabytes([sys.executable, "-c", code])
    yield Figure("memory, 1e7 steps from Python", size, "MB", at_most=300)
    with tempfile.TemporaryDirectory() as out:
        words = ["run", DEMO, "--step", str(step), "--out", out]
        size = peak_megabytes([sys.executable, "-m", "cosim", *words])
    yield Figure("memory, 1e7 steps of cosim run, with CSV and report", size, "MB", at_most=300)
