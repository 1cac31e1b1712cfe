"""The versions that a run depends on."""

from __future__ import annotations

import functools
import importlib.metadata
import platform
from contextlib import suppress

import numpy as np

import cosim
from cosim.errors import CosimError
from cosim.native.toolchain import find_compiler


@functools.cache
def versions() -> dict[str, str]:
    return {
        "cosim": cosim.__version__,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "FMPy": importlib.metadata.version("fmpy"),
        "C compiler": _c_compiler(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


def _c_compiler() -> str:
    with suppress(CosimError):
        if compiler := find_compiler():
            return compiler.run(["--version"]).partition("\n")[0]
    return "none"
