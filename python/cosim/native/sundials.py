"""FMPy's CVODE, loaded from where its libraries really are."""

from __future__ import annotations

import fmpy

from cosim.errors import InputError

__all__ = ["CVodeSolver", "cvode"]

_platform = fmpy.platform_tuple
try:
    if _platform == "x86_64-darwin":  # FMPy misspells this folder, whose libraries are universal
        fmpy.platform_tuple = "aarch64-darwin"
    from fmpy.sundials import CVodeSolver, cvode
except OSError:
    raise InputError(
        f"FMPy has no CVODE for {_platform}. Use the native solver, which needs a C compiler."
    ) from None
finally:
    fmpy.platform_tuple = _platform
