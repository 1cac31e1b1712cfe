"""FMUs exported by OpenModelica 1.19 to 1.21, from the gemseo-fmu wheel."""

import importlib.metadata
import platform
import sys

import pytest


def real_fmu(name):
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("these FMUs have binaries for x86-64 Linux only")
    file = f"gemseo_fmu/problems/fmu_files/linux/{name}.fmu"
    return importlib.metadata.distribution("gemseo-fmu").locate_file(file)
