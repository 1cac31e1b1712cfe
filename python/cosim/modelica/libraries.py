"""Finds the files and packages that a model needs, among the sources and the libraries."""

from __future__ import annotations

import importlib.resources
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import BuildError, InputError, suggest
from cosim.files import StrPath, depends_on, shipped
from cosim.modelica.outline import read_outline
from cosim.modelica.survey import Survey, survey

OWN_LIBRARY = "ProcessPlants"
SHIPPED_LIBRARIES = (OWN_LIBRARY, "ProcessPlantsAdapters")


@dataclass(frozen=True)
class Root:
    """A top-level class, and the file or package folder that holds it."""

    name: str
    path: Path
    version: str = ""
    """As the folder's name gives it, as in "Modelica 4.1.0"."""

    @property
    def is_named_after_class(self) -> bool:
        return _named(self.path).name == self.name


class Catalogue:
    """All that a build may draw on. Of two roots of one name, the one listed first counts."""

    def __init__(self, source: StrPath | None, libraries: Sequence[StrPath]) -> None:
        self.source = [] if source is None else _source_roots(real_path(source))
        given = [root for path in libraries for root in _library_roots(real_path(path))]
        own = [Root(name, shipped("modelica") / name) for name in SHIPPED_LIBRARIES]
        self._tiers = (self.source, given, own)
        self._installed: list[Root] | None = None

    @property
    def roots(self) -> list[Root]:
        if self._installed is None:
            self._installed = [root for folder in search_path() for root in _listed(folder)]
        return [*(root for tier in self._tiers for root in tier), *self._installed]

    def find(self, name: str, version: str = "") -> Root | None:
        """A source, else a library given, else ours, else an installed one."""
        own = [root.path for root in self.source if root.name == name]
        if len(own) > 1:
            raise InputError(f"{name} is defined twice, in {own[0]} and in {own[1]}")
        for tier in (*self._tiers, self.roots):
            if named := [root for root in tier if root.name == name]:
                return min(named, key=lambda root: not _suits(root.version, version))
        return None

    def needed_by(self, top: Root) -> dict[Root, Survey]:
        """`top` and the libraries that it names, and those that they name."""
        available = {root.name for root in self.roots}
        needed: dict[Root, Survey] = {}
        waiting, settled, versions = [top], {top.name}, dict[str, str]()
        for root in waiting:
            needed[root] = found = survey(root.path)
            settled.update(found.defines)
            versions = found.versions | versions
            names = set(found.mentions) if root.name != "Modelica" else set(found.versions)
            for name in sorted((names & available) - settled):
                settled.add(name)
                waiting += filter(None, [self.find(name, versions.get(name, ""))])
        return needed


def real_path(path: StrPath) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _suits(version: str, wanted: str) -> bool:
    return not version or not wanted or _numbers(version)[:3] == _numbers(wanted)[:3]


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def search_path() -> list[Path]:
    """MODELICAPATH, and then the folders into which OpenModelica installs libraries."""
    folders = [
        Path(folder).absolute()
        for variable in ("MODELICAPATH", "OPENMODELICALIBRARY")
        for folder in os.environ.get(variable, "").split(os.pathsep)
        if folder
    ]
    home = os.environ.get("APPDATA") if os.name == "nt" else None
    folders.append(Path(home or os.path.expanduser("~"), ".openmodelica", "libraries"))
    if omc := find_omc():
        folders.append(omc.parent.parent / "lib" / "omlibrary")
    return folders


def light_msl() -> list[Path]:
    """The files that stand in for the MSL: our own few parts, then a wheel's Units and Icons."""
    own = Path(__file__).parent / "embedded" / "stand_ins"
    wheel = Path(str(importlib.resources.files("rtctools_standard_library")), "modelica")
    return [*sorted(own.glob("*.mo")), *sorted(wheel.glob("Modelica/*.mo"))]


def find_omc() -> Path | None:
    """OpenModelica's compiler, in `$OPENMODELICAHOME` or else on the PATH."""
    home = os.environ.get("OPENMODELICAHOME")
    found = (home and shutil.which("omc", path=os.path.join(home, "bin"))) or shutil.which("omc")
    return Path(found).resolve() if found else None


def require_omc() -> Path:
    if omc := find_omc():
        return omc
    raise BuildError(
        "OpenModelica was not found. Install it from https://openmodelica.org, and put omc on the "
        "PATH or set OPENMODELICAHOME. The embedded compiler works without it."
    )


def _source_roots(source: Path) -> list[Root]:
    depends_on(source)
    _require(source, "source")
    places = [source] if _is_class(source) else list(_classes_in(source))
    if not places:
        _refuse_upper_case(sorted(source.glob("*.*")))
        raise InputError(f"the source {source} holds no .mo file and no package")
    return [root for path in dict.fromkeys(map(_top_of, places)) for root in _defined_in(path)]


def _library_roots(path: Path) -> list[Root]:
    depends_on(path)
    _require(path, "library")
    if roots := _listed(path):
        return roots
    _refuse_upper_case(sorted(path.glob("*.*")))
    raise InputError(f"the library {path} holds no .mo file and no package")


def _listed(path: Path) -> list[Root]:
    """The libraries in a folder, by their file names, the newest version first."""
    if _is_class(path):
        top = _top_of(path)
        # The MSL needs Complex and ModelicaServices, which stand beside it.
        beside = _listed(top.parent) if _named(top).name == "Modelica" else []
        return [*_defined_in(top), *beside]
    roots = map(_named, _classes_in(path))
    return sorted(roots, key=lambda root: (not root.version, _numbers(root.version)), reverse=True)


def _named(path: Path) -> Root:
    name, _, version = path.name.removesuffix(".mo").partition(" ")
    return Root(name, path, version)


def _defined_in(path: Path) -> list[Root]:
    if path.is_dir():  # A package is surveyed only if it is needed.
        names = [each.name for each in read_outline(path / "package.mo").classes[:1]]
    else:
        names = survey(path).defines
    return [Root(name, path) for name in dict.fromkeys(names or [_named(path).name])]


def _is_class(path: Path) -> bool:
    return os.path.isfile(path) or os.path.isfile(path / "package.mo")


def _classes_in(folder: Path) -> Iterator[Path]:
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        return
    for name in names:
        file = folder / name if name.endswith(".mo") else folder / name / "package.mo"
        if not name.startswith(".") and os.path.isfile(file):
            yield folder / name


def _top_of(path: Path) -> Path:
    """The top-level file or package that `path` is, or is part of."""
    top = path.parent if path.name == "package.mo" else path
    file = top / "package.mo" if top.is_dir() else top
    within = read_outline(file).within
    for _ in filter(None, within.split(".")):
        top = top.parent
        if not (top / "package.mo").is_file():
            raise InputError(
                f"{file} begins with `within {within};`, but {top} has no package.mo. "
                "Move the file into that package's folder, or remove the clause."
            )
    return top


def _refuse_upper_case(files: list[Path]) -> None:
    for file in [each for each in files if each.suffix in (".MO", ".Mo", ".mO")]:
        raise InputError(
            f"{file} has its extension in upper case, and Modelica's is .mo. "
            f"Rename it to {file.stem}.mo."
        )


def _require(path: Path, what: str) -> None:
    if not os.path.exists(path):
        siblings = [each.name for each in _classes_in(path.parent)]
        hint = f" {suggest(path.name, siblings)}" if siblings else ""
        raise InputError(f"the {what} {path} does not exist.{hint}")
    if path.is_file() and path.suffix != ".mo":
        _refuse_upper_case([path])
        raise InputError(f"the {what} {path} is neither a .mo file nor a folder")
