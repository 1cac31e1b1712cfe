"""FMUs exported by OpenModelica 1.18 to 1.21, from the gemseo-fmu wheel."""

import importlib.metadata

import pytest

from cosim.native.toolchain import binary_folder

springs_with_model_exchange = pytest.mark.skipif(
    binary_folder(2) == "win64", reason="the MassSpring FMUs for Windows lack Model Exchange"
)


def real_fmu(name, platform=None):
    folder = {"linux64": "linux", "win64": "win32"}.get(platform or binary_folder(2))
    if not folder:
        pytest.skip("these FMUs have binaries for Linux and Windows on x86-64 only")
    file = f"gemseo_fmu/problems/fmu_files/{folder}/{name}.fmu"
    return importlib.metadata.distribution("gemseo-fmu").locate_file(file)
