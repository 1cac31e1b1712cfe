"""`cosim.build`: from the name of a model to its FMU, through the cache."""

from __future__ import annotations

import hashlib
import importlib
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, cast

from cosim.files import StrPath, cached_folder, replacing, shipped
from cosim.modelica.request import BackEnd, Request

Compiler = Literal["auto", "openmodelica", "embedded"]


def build(
    model: str,
    source: StrPath | None = None,
    compiler: Compiler = "auto",
    out: StrPath | None = None,
    libraries: Sequence[StrPath] = (),
) -> Path:
    """Compile a Modelica model, and return the path of its FMU."""
    own = () if source is None else (Path(source).absolute(),)
    request = Request(
        model,
        (*own, shipped("modelica") / "ProcessPlants"),
        tuple(Path(each).absolute() for each in libraries),
    )
    name = "embedded" if compiler == "auto" else compiler
    back_end = cast(BackEnd, importlib.import_module(f"cosim.modelica.{name}"))
    digest = hashlib.sha256(f"{model}\0{back_end.identity()}".encode())
    for root in (*request.sources, *request.libraries):
        for file in [root] if root.is_file() else sorted(root.rglob("*.mo")):
            digest.update(file.name.encode() + file.read_bytes())
    file_name = f"{model}.fmu"
    folder = cached_folder(
        "fmus",
        digest.hexdigest()[:32],
        lambda into: back_end.compile_fmu(request, into / file_name),
    )
    if out is None:
        return folder / file_name
    with replacing(Path(out) / file_name) as scratch:
        shutil.copyfile(folder / file_name, scratch)
    return Path(out) / file_name
