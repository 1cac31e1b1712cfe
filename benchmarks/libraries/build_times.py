"""Builds models with this tree and with another, in turns, and compares their CPU times.

    python benchmarks/libraries/build_times.py OTHER_TREE --library FOLDER MODEL...

Each build is a new process. The cache has the runtime and the parsed libraries, as after a first
build, and no FMU. On Linux, the other tree can be stopped once it has taken `--most` times as long.
"""

import argparse
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent
BUILD = """import cosim, sys
model, source, *libraries = sys.argv[1:]
cosim.build(model, source or None, "embedded", libraries=libraries)"""


def cpu_seconds(group):
    """Of the processes in a group, with their children that have ended."""
    ticks = 0
    for file in Path("/proc").glob("[0-9]*/stat"):
        try:
            fields = file.read_text().rpartition(")")[2].split()
        except OSError:
            continue
        ticks += sum(map(int, fields[11:15])) if int(fields[2]) == group else 0
    return ticks / os.sysconf("SC_CLK_TCK")


def build(tree, cache, model, libraries, limit=math.inf):
    """The CPU time, and whether it was "built", "refused" or "stopped"."""
    for built in ("fmus", "blanks"):
        shutil.rmtree(cache / built, ignore_errors=True)
    source = HERE / f"{model}.mo"
    command = [sys.executable, "-c", BUILD, model, source if source.is_file() else "", *libraries]
    environment = os.environ | {"PYTHONPATH": str(tree / "python"), "COSIM_CACHE": str(cache)}
    before = sum(os.times()[2:4])
    with subprocess.Popen(
        command, env=environment, stderr=subprocess.DEVNULL, process_group=0
    ) as process:
        while limit < math.inf and process.poll() is None:
            time.sleep(0.5)
            if (used := cpu_seconds(process.pid)) > limit:
                os.killpg(process.pid, signal.SIGKILL)
                return used, "stopped"
    return sum(os.times()[2:4]) - before, "refused" if process.returncode else "built"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="a checkout of another release")
    parser.add_argument("models", nargs="+", help="of the libraries, or of files beside this one")
    parser.add_argument("--library", action="append", required=True)
    parser.add_argument("--most", type=float, default=math.inf)
    parser.add_argument("--cache", type=Path, help="one that an earlier call has filled")
    options = parser.parse_args()
    trees = {"ours": HERE.parent.parent, "other": options.other}
    with tempfile.TemporaryDirectory() as scratch:
        caches = {name: (options.cache or Path(scratch)) / name for name in trees}
        for name in trees:
            build(trees[name], caches[name], "ProcessPlants.Plants.ThreeTank", options.library)
        totals = [0.0, 0.0]
        for model in options.models:
            for _ in range(1 if options.cache else 2):
                ours, end = build(trees["ours"], caches["ours"], model, options.library)
            limit = options.most * ours
            other, its_end = build(trees["other"], caches["other"], model, options.library, limit)
            print(f"{model}: {end} in {ours:.1f} s, the other {its_end} after {other:.1f} s")
            if "refused" not in (end, its_end):
                totals = [totals[0] + ours, totals[1] + other]
        print(f"those that neither refused: {totals[0]:.1f} s against {totals[1]:.1f} s")


if __name__ == "__main__":
    main()
