"""The OpenModelica back end."""

from __future__ import annotations

import functools
import hashlib
from pathlib import Path

from cosim.modelica.libraries import light_msl, require_omc
from cosim.modelica.request import Request


def identity() -> str:
    """The installed omc and this package. Asking omc for its version would cost a process."""
    omc = require_omc()
    # omc itself is a small launcher; the compiler is in a library.
    home = omc.parent.parent
    files = [omc, *home.glob("[lb]i[bn]/libOpenModelicaCompiler.*")]
    files += home.glob("lib/*/omc/libOpenModelicaCompiler.*")
    stamps = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in sorted(files)]
    return f"openmodelica {stamps} {_own_digest()}"


@functools.cache
def _own_digest() -> str:
    files = [*sorted(Path(__file__).parent.glob("*.py")), *light_msl()]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def compile_fmu(request: Request, target: Path) -> None:
    from cosim.modelica.openmodelica.exporting import export

    export(request, target)
