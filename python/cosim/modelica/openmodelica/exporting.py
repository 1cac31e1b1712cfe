"""One export, from the script to the checked FMU."""

from __future__ import annotations

import tempfile
import warnings
import zipfile
from pathlib import Path

from cosim.errors import BuildError, CosimWarning
from cosim.modelica.openmodelica import script
from cosim.modelica.openmodelica.messages import Message, model_place, parse_messages
from cosim.modelica.openmodelica.process import run_script
from cosim.modelica.openmodelica.structure import copy_completed
from cosim.modelica.request import Request

_CONSOLE_LINES = 30
# omc cannot differentiate every function, and writes invalid C for some that take arrays.
_DERIVATIVE_FAULTS = ("_12jac.", "acobian", "erivative of expression", "ifferentiat")
# After this one omc exports all the same, and declares no dependency of any output.
_LOST_STRUCTURE = "createFMIModelDerivatives failed"


def export(request: Request, target: Path) -> None:
    try:
        messages = _attempt(request, target, derivatives=True)
    except BuildError as error:
        if not any(sign in str(error) for sign in _DERIVATIVE_FAULTS):
            raise
        messages = None
    if messages is None or any(_LOST_STRUCTURE in each.text for each in messages):
        messages = _attempt(request, target, derivatives=False)
        lack = "it cannot differentiate the model, so the FMU has no directional derivatives."
        messages.append(Message("Warning", "", lack))
    if not request.has_full_msl:  # the stand-ins have no version
        messages = [each for each in messages if "Requested package Modelica " not in each.text]
    for text in dict.fromkeys(each.at("") for each in messages if each.needs_attention):
        warnings.warn(f"OpenModelica, on {request.model}: {text}", CosimWarning, stacklevel=2)


def _attempt(request: Request, target: Path, *, derivatives: bool) -> list[Message]:
    # An export fills the working folder, so each has its own.
    with tempfile.TemporaryDirectory(prefix="cosim-omc-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        console = run_script(script.export_script(request, derivatives=derivatives), folder)
        report = script.read_report(folder)
        messages = parse_messages(report.log)
        fmu = folder / f"{script.identifier(request.model)}.fmu"
        # omc exits with 0 whatever happened, and may fail without a message.
        if report.exported and _is_complete(fmu):
            copy_completed(fmu, target)
            return messages
    place = model_place(report.model_file, request.model)
    reasons = [each.at(place) for each in messages if each.level == "Error"]
    if reasons:
        reasons += [each.at("") for each in messages if each.explains_failure]
    else:
        reasons = ["it gave no reason, and wrote no complete FMU.", *report.log.splitlines()]
        reasons += console.strip().splitlines()[-_CONSOLE_LINES:]
    lines = [f"OpenModelica cannot build {request.model}:", *dict.fromkeys(reasons)]
    raise BuildError("\n".join(lines))


def _is_complete(fmu: Path) -> bool:
    try:
        with zipfile.ZipFile(fmu) as archive:
            names = archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
    binaries = [name for name in names if name.startswith("binaries/") and name[-1] != "/"]
    return "modelDescription.xml" in names and bool(binaries)
