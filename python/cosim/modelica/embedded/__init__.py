"""The embedded compiler: Modelica to FMU with nothing but a C compiler.

`syntax` parses, `front` flattens the model to the expressions of `symbolic`, `back` sorts them and
writes C, and `packaging` links that with the runtime in native/c/fmu.
"""

from __future__ import annotations

import functools
import hashlib
import sys
from pathlib import Path

import cosim
from cosim.errors import BuildError
from cosim.modelica.request import Request
from cosim.native.toolchain import C_SOURCES, require_compiler

_RECURSION_LIMIT = 10_000


def identity() -> str:
    return f"{_own_digest()} {require_compiler().identity}"


@functools.cache
def _own_digest() -> str:
    here = Path(__file__).parent
    files = [*here.glob("*.py"), *here.glob("*/*.py"), *here.glob("*/*.mo")]
    files += [*C_SOURCES.glob("ode*"), *C_SOURCES.glob("fmu/*")]
    digest = hashlib.sha256(cosim.__version__.encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def compile_fmu(request: Request, target: Path) -> None:
    from cosim.modelica.embedded.packaging import write_fmu

    compiler = require_compiler()
    # Each call of a recursive Modelica function takes some dozens of frames.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
    try:
        write_fmu(request, compiler, target)
    except RecursionError:
        raise BuildError(
            f"{request.model} is nested without end: a class in it is defined in terms of itself"
        ) from None
