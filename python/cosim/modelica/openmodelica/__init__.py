"""The OpenModelica back end."""

from __future__ import annotations

import hashlib
import shutil
import tempfile
import warnings
import zipfile
from pathlib import Path

from cosim.errors import BuildError, CosimWarning
from cosim.modelica.openmodelica import script
from cosim.modelica.openmodelica.messages import model_place, parse_messages
from cosim.modelica.openmodelica.process import require_omc, run_script
from cosim.modelica.request import Request

_LOG_LINES = 30


def identity() -> str:
    """The installed omc and this package. Asking omc for its version would cost a process."""
    omc = require_omc()
    # omc itself is a small launcher; the compiler is in a library.
    home = omc.parent.parent
    files = [omc, *home.glob("[lb]i[bn]/libOpenModelicaCompiler.*")]
    files += home.glob("lib/*/omc/libOpenModelicaCompiler.*")
    stamps = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in sorted(files)]
    digest = hashlib.sha256(repr(stamps).encode())
    for file in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(file.read_bytes())
    return f"openmodelica {digest.hexdigest()}"


def compile_fmu(request: Request, target: Path) -> None:
    # An export fills the working folder, so each has its own.
    with tempfile.TemporaryDirectory(prefix="cosim-omc-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        console = run_script(script.export_script(request), folder)
        report = script.read_report(folder)
        messages = parse_messages(report.log)
        fmu = folder / f"{script.identifier(request.model)}.fmu"
        # omc exits with 0 whatever happened, and may fail without a message.
        if not (report.exported and _has_binary(fmu)):
            place = model_place(report.model_file, request.model)
            errors = [each.at(place) for each in messages if each.level == "Error"]
            notes = [each.at("") for each in messages if each.explains_failure]
            tail = "\n".join(console.strip().splitlines()[-_LOG_LINES:])
            silent = f"it gave no reason, and wrote no complete FMU.\n{tail}".strip()
            reason = "\n".join(dict.fromkeys([*errors, *notes])) if errors else silent
            raise BuildError(f"OpenModelica cannot build {request.model}:\n{reason}")
        for text in dict.fromkeys(each.at("") for each in messages if each.needs_attention):
            warnings.warn(f"OpenModelica, on {request.model}: {text}", CosimWarning, stacklevel=2)
        shutil.move(fmu, target)


def _has_binary(fmu: Path) -> bool:
    try:
        with zipfile.ZipFile(fmu) as archive:
            names = archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
    binaries = [name for name in names if name.startswith("binaries/") and name[-1] != "/"]
    return "modelDescription.xml" in names and bool(binaries)
