"""Runs all benchmarks, or those named: `python benchmarks/run.py stepping build`."""

import importlib
import math
import sys
from pathlib import Path


def main(names):
    known = [file.stem.removeprefix("bench_") for file in Path(__file__).parent.glob("bench_*.py")]
    missed = 0
    for name in names or sorted(known):
        print(name, flush=True)
        for figure in importlib.import_module(f"bench_{name}").measure():
            limits = [(">=", figure.at_least), ("<=", figure.at_most)]
            target = " ".join(f"{sign} {limit:g}" for sign, limit in limits if math.isfinite(limit))
            verdict = "" if not target else "met" if figure.met else "MISSED"
            missed += not figure.met
            print(
                f"  {figure.name:<58}{figure.value:9.3g} {figure.unit:<3} {target:<8}{verdict:<7}"
                f"{figure.detail}",
                flush=True,
            )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
