"""Judging, writing and drawing results, against python-control and pandas."""

import subprocess
import sys
import tempfile
from pathlib import Path

import control
import numpy as np

import cosim
from harness import Figure, median, paired_times

LONG_RUN = """
[simulation]
stop = 1e4
step = 1e-3
record = ["plant.h3"]

[components.plant]
model = "ProcessPlants.Plants.ThreeTank"

[connections]
"plant.q1" = "200 cm3/s"

[[checks]]
signal = "plant.h3"
setpoint = "6.972 cm"
settling_time = { max = 300 }
iae = { max = 1 }
"""

# The peak of the command's own process. ru_maxrss would start from that of this one.
PEAK_MEMORY = """
import re, sys
from cosim.cli.main import main
status = main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(status)
"""


def step_metrics():
    time = np.arange(1200) * 0.05
    response = control.step_response(control.tf(1, [1, 0.6, 1]), time).outputs
    result = cosim.Result(time, {"y": response})
    ours, theirs = paired_times(
        lambda: [result.metrics("y", 1.0) for _ in range(100)],
        lambda: [control.step_info(response, time, 1.0) for _ in range(100)],
    )
    ours, theirs = 1e4 * median(ours), 1e4 * median(theirs)
    detail = f"{ours:.0f} us for 14 metrics, {theirs:.0f} us for step_info's 9"
    return Figure("one metric of 1,200 rows", ours / 14, "us", detail=detail)


def csv_writing(folder):
    columns = np.random.default_rng(0).normal(size=(6, 100_000))
    result = cosim.Result(columns[0], {f"x{n}": columns[n] for n in range(1, 6)})
    frame = result.to_pandas()
    ours, theirs = paired_times(
        lambda: result.to_csv(folder / "ours.csv"),
        lambda: frame.to_csv(folder / "theirs.csv"),
        rounds=3,
    )
    return Figure("writing CSV, against pandas", median(theirs / ours), "x", at_least=5)


def long_run(folder):
    (folder / "long.toml").write_text(LONG_RUN)
    cosim.build("ProcessPlants.Plants.ThreeTank")
    words = [sys.executable, "-c", PEAK_MEMORY, "run", "long.toml"]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True)
    peak = int(done.stdout.split()[-1]) * 1024 / 1e6
    return Figure("cosim run with 1e7 rows and a report", peak, "MB", at_most=300)


def measure():
    yield step_metrics()
    with tempfile.TemporaryDirectory() as folder:
        yield csv_writing(Path(folder))
        if sys.platform == "linux":
            yield long_run(Path(folder))
