"""`cosim.build`: from the name of a model to its FMU, through the cache."""

from __future__ import annotations

import hashlib
import importlib
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, cast, get_args
from urllib.parse import unquote

from cosim.errors import BuildError, InputError, unknown_name
from cosim.files import StrPath, cached_folder, depends_on, read_bytes, replacing
from cosim.modelica.libraries import SHIPPED_LIBRARIES, Catalogue, Root, find_omc
from cosim.modelica.models import check_exists, check_spelling, unknown_model
from cosim.modelica.request import BackEnd, Request
from cosim.modelica.survey import Survey, stamp_of

Compiler = Literal["auto", "openmodelica", "embedded"]

_INPUTS = "inputs.json"
"""Beside a cached FMU: the digests of the files that only its build has shown to matter."""
NO_FULL_MSL = (
    "cosim has only the units, icons, constants and signal connectors of the Modelica Standard "
    "Library. For the rest, install it with OMEdit, or name it with --library or in MODELICAPATH."
)


def build(
    model: str,
    source: StrPath | None = None,
    compiler: Compiler = "auto",
    out: StrPath | None = None,
    libraries: Sequence[StrPath] | StrPath = (),
) -> Path:
    """Compile a Modelica model, unless the cache has it, and return the path of its FMU.

    Args:
        model: The full name of the class, such as "ProcessPlants.Plants.ThreeTank".
        source: Your own `.mo` file or package folder, or a folder of such.
        compiler: "auto" is `$COSIM_COMPILER` if that is set, else OpenModelica if it is
            installed, else the embedded compiler.
        out: A folder to write `MODEL.fmu` to. Without it, the path is in the cache.
        libraries: Libraries, or folders of them, to look in before `$MODELICAPATH`.

    Raises:
        BuildError: The model does not compile. An older FMU in `out` is renamed `*.fmu.stale`.
    """
    check_spelling(model)
    back_end = load_back_end(choose_compiler(compiler))
    several = [libraries] if isinstance(libraries, str | os.PathLike) else libraries
    if out is None:
        return _cached_fmu(model, Catalogue(source, several), back_end)
    target = Path(out) / f"{model}.fmu"
    stale = target.with_suffix(".fmu.stale")
    try:
        fmu = _cached_fmu(model, Catalogue(source, several), back_end)
        with replacing(target) as scratch:
            shutil.copyfile(fmu, scratch)
    except BaseException:
        if os.path.isfile(target):
            with suppress(OSError):
                target.replace(stale)
        raise
    with suppress(OSError):
        stale.unlink()
    return target


def choose_compiler(compiler: str) -> str:
    kind = "compiler"
    if compiler == "auto" and (chosen := os.environ.get("COSIM_COMPILER", "").strip()):
        kind, compiler = "compiler in COSIM_COMPILER:", chosen
    if compiler not in get_args(Compiler):
        raise unknown_name(kind, compiler, get_args(Compiler))
    if compiler != "auto":
        return compiler
    return "openmodelica" if find_omc() else "embedded"


def load_back_end(name: str) -> BackEnd:
    return cast(BackEnd, importlib.import_module(f"cosim.modelica.{name}"))


def _cached_fmu(model: str, catalogue: Catalogue, back_end: BackEnd) -> Path:
    head = model.partition(".")[0]
    top = catalogue.find(head)
    if top is None and head == "Modelica":
        raise InputError(f"unknown model {model!r}. {NO_FULL_MSL}")
    if top is None:
        raise unknown_model(model, catalogue, None)
    needed = catalogue.needed_by(top)
    key, name = _key(model, needed, back_end), f"{model}.fmu"

    def fill(folder: Path) -> None:
        check_exists(model, top, catalogue)
        _compile(request_for(model, needed, catalogue), back_end, folder / name)
        # Otherwise the FMU of the new text would be filed under the old text.
        if _key(model, catalogue.needed_by(top), back_end) != key:
            raise BuildError(f"the sources of {model} changed during the build. Build it again.")

    folder = cached_folder("fmus", key, fill)
    # The caller of an earlier build may have moved it away.
    if not (folder / name).is_file() or _is_outdated(folder / _INPUTS):
        shutil.rmtree(folder, ignore_errors=True)
        folder = cached_folder("fmus", key, fill)
    return folder / name


def request_for(model: str, needed: Mapping[Root, Survey], catalogue: Catalogue) -> Request:
    def is_source(root: Root) -> bool:
        own = root in catalogue.source and root.name != "Modelica"
        # A library is looked up by its file's name.
        return own or root.name in SHIPPED_LIBRARIES or not root.is_named_after_class

    return Request(
        model,
        sources=tuple(dict.fromkeys(root.path for root in needed if is_source(root))),
        libraries=tuple(dict.fromkeys(root.path for root in needed if not is_source(root))),
        has_full_msl=any(root.name == "Modelica" for root in needed),
    )


def _compile(request: Request, back_end: BackEnd, target: Path) -> None:
    try:
        read = back_end.compile_fmu(request, target)
    except BuildError as error:
        about_msl = re.search(r"(?<![/\\])\bModelica\.[A-Z]", str(error))
        if about_msl and not request.has_full_msl and "MODELICAPATH" not in str(error):
            raise BuildError(f"{error}\n{NO_FULL_MSL}") from None
        raise
    if not target.is_file():
        raise BuildError(f"the compiler reported no error for {request.model}, but wrote no FMU")
    if read:
        target.with_name(_INPUTS).write_text(json.dumps(_digests(map(str, read))))


def _is_outdated(inputs: Path) -> bool:
    if not os.path.isfile(inputs):
        return False
    recorded: dict[str, str] = json.loads(inputs.read_bytes())
    return recorded != _digests(recorded)


def _digests(files: Iterable[str]) -> dict[str, str]:
    return {
        file: hashlib.sha256(read_bytes(file)).hexdigest() if os.path.isfile(file) else ""
        for file in files
    }


def _key(model: str, needed: Mapping[Root, Survey], back_end: BackEnd) -> str:
    depends_on(*(files := sorted(_resources(needed))))
    resources, _ = stamp_of(files)
    parts = (model, back_end.identity(), resources, *(each.digest for each in needed.values()))
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:32]


def _resources(needed: Mapping[Root, Survey]) -> Iterator[str]:
    """The tables and the external code that may end up inside the FMU."""
    for root, found in needed.items():
        if root.name == "Modelica":
            continue
        folder = root.path if root.path.is_dir() else root.path.parent
        places = {folder / "Resources" / "Include", folder / "Resources" / "Library"}
        for link in found.links:
            package, _, file = unquote(link.removeprefix("modelica://")).partition("/")
            if file.strip("/"):
                places.add(folder.joinpath(*package.split(".")[1:], file.strip("/")))
        for place in places:
            files = place.rglob("*") if os.path.isdir(place) else [place]
            yield from (str(file) for file in files if os.path.isfile(file))
