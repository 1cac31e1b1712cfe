"""The command as a process of its own, whose first workers are copies of it on Linux."""

import os
import subprocess
import sys

from cosim.files import shipped
from support.lag_scenario import PLANT, write_scenario

# Written by a file that is never closed, and by a handler of the process's end.
LEAVINGS = """
import atexit, sys
log = open(f"{os.getpid()}.log", "w")
log.write("buffered")
atexit.register(lambda: open(f"{os.getpid()}.end", "w").close())
"""


def command(folder, *words):
    words = [sys.executable, "-X", "importtime", "-m", "cosim", *map(str, words)]
    environment = os.environ | {"COSIM_COMPILER": "embedded"}
    return subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_demo_loads_no_heavy_library(tmp_path):
    for _ in range(2):  # the first may fill the cache
        done = command(tmp_path, "run", shipped("scenarios") / "three_tank.toml")
    assert "7 checks passed" in done.stdout
    assert (tmp_path / "results/three_tank/plot.png").is_file()
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "pandas", "pint", "pyarrow", "scipy", "cosim.tables.reading"}


def test_workers_crash_alone_and_end_as_programs_do(tmp_path):
    crash = '[variants.crash]\n"plant.fault" = "os._exit(9)"\n'
    file = write_scenario(tmp_path, "settling_time = { max = 10 }", crash)
    (tmp_path / "lag.py").write_text(PLANT + LEAVINGS)
    done = command(tmp_path, "check", file, "--workers", 2, "--no-report")
    assert done.returncode == 3
    assert "ended abruptly with status 9" in done.stderr
    assert done.stdout.count("1 check passed, and 1 could not run to the end") == 1
    (ended,) = tmp_path.glob("*.end")
    assert ended.with_suffix(".log").read_text() == "buffered"
