"""The embedded compiler: Modelica to FMU with nothing but a C compiler.

`syntax` parses, `front` flattens the model to the expressions of `symbolic`, `back` sorts them and
writes C, and `packaging` links that with the C in `runtime`.
"""

from __future__ import annotations

import functools
import hashlib
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cosim
from cosim.errors import CosimError
from cosim.modelica.embedded.problems import unforeseen
from cosim.modelica.request import Request
from cosim.native.toolchain import SOLVER_SOURCES, require_compiler

_RECURSION_LIMIT = 10_000
_earlier_limits: list[int] = []
_limits_lock = threading.Lock()


def identity() -> str:
    return f"{_own_digest()} {require_compiler().identity}"


@functools.cache
def _own_digest() -> str:
    files = [
        os.path.join(folder, name)
        for folder, _, names in os.walk(Path(__file__).parent)
        for name in names
        if name.endswith((".py", ".mo", ".c", ".h"))
    ]
    digest = hashlib.sha256(cosim.__version__.encode())
    for name in [*sorted(files), *map(str, SOLVER_SOURCES)]:
        with open(name, "rb", buffering=0) as file:
            digest.update(file.read())
    return digest.hexdigest()


def compile_fmu(request: Request, target: Path) -> set[Path]:
    from cosim.modelica.embedded.packaging import write_fmu

    compiler = require_compiler()
    try:
        with _deep_recursion():
            return write_fmu(request, compiler, target)
    except (CosimError, OSError):
        raise
    except Exception as error:
        cause = None if isinstance(error, RecursionError) else error
        raise unforeseen(error, request.model) from cause


@contextmanager
def _deep_recursion() -> Iterator[None]:
    """Each call of a recursive Modelica function takes some dozens of frames."""
    with _limits_lock:
        _earlier_limits.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_earlier_limits[-1], _RECURSION_LIMIT))
    try:
        yield
    finally:
        with _limits_lock:  # of several threads, the last to finish restores the first limit
            sys.setrecursionlimit(_earlier_limits.pop())
