"""What a build costs when the cache has the FMU, as it does in almost every run."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import cosim
from harness import Figure, median, paired_times

PLANT = "ProcessPlants.Plants.ThreeTank"
LIBRARY_FILES = 2500
FIRST_CALL = f"""
import time, cosim
build = cosim.build
began = time.process_time()
build({PLANT!r}, compiler="embedded")
print(time.process_time() - began)
"""


def build():
    cosim.build(PLANT, compiler="embedded")


def first_call():
    return float(subprocess.check_output([sys.executable, "-c", FIRST_CALL]))


def write_large_msl(folder):
    folder.mkdir()
    (folder / "package.mo").write_text("package Modelica end Modelica;")
    for number in range(LIBRARY_FILES):
        (folder / f"M{number}.mo").write_text(f"within Modelica; model M{number} end M{number};")


def measure():
    build()
    alone = median(paired_times(build, rounds=200))
    yield Figure("cached build", alone * 1e3, "ms")
    first = median([first_call() for _ in range(5)])
    yield Figure("cached build, first in its process (CPU)", first * 1e3, "ms")
    with tempfile.TemporaryDirectory() as folder:
        write_large_msl(Path(folder, "Modelica 4.1.0"))

        def build_beside_msl():
            with mock.patch.dict(os.environ, MODELICAPATH=folder):
                build()

        alone, beside = paired_times(build, build_beside_msl, rounds=200)
    yield Figure(
        "cached build with an unneeded MSL / without", median(beside / alone), "x", at_most=1.5
    )
