"""Finding classes in files and folders. A file is read only when one of its classes is used."""

from __future__ import annotations

import functools
import importlib.util
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from cosim.modelica.embedded.problems import ModelError, Place
from cosim.modelica.embedded.syntax import tree
from cosim.modelica.embedded.syntax.stored import parse_file
from cosim.modelica.request import Request

STAND_INS = Path(__file__).parents[2] / "stand_ins"


class BeyondStandInError(Exception):
    """The model needs the installed library's own version of the classes of a package."""


class Library:
    def __init__(self, request: Request) -> None:
        self._sources = request.sources
        self._libraries = request.libraries
        self._has_full_msl = request.has_full_msl
        self.set_aside: set[str] = set()
        """The packages of stand-ins that have been found not to suffice."""
        self._files: dict[Path, list[tree.Definition]] = {}
        self._stored_names = functools.cache(stored_names)

    def top_level(self, name: str) -> tree.Definition | None:
        for root in (*self._sources, *self._libraries):
            # A library's folder may carry a version: "Modelica 4.1.0".
            if root in self._sources or root.name.removesuffix(".mo").split(" ")[0] == name:
                found = self._read(root, name)
                if found:
                    return found
        found = self.member([STAND_INS], name)
        if found and name == "Modelica":
            found.folders = _units_and_icons()
        return found

    def require_original(self, package: str, feature: str) -> NoReturn:
        if not self._has_full_msl or package in self.set_aside:
            raise ModelError(
                f"{feature} needs the full Modelica Standard Library: "
                "name that with --library or in MODELICAPATH"
            )
        self.set_aside.add(package)
        raise BeyondStandInError

    def is_installed(self, definition: tree.Definition) -> bool:
        """Whether it is in a library, and not among the user's sources."""
        return any(Path(definition.place.file).is_relative_to(each) for each in self._libraries)

    def top_level_names(self) -> list[str]:
        own = [each.name for root in self._sources for each in self._classes(root)]
        return [*own, "Modelica"]

    def member(self, folders: Sequence[Path], name: str) -> tree.Definition | None:
        for folder in folders:
            # Listed rather than tried, since some file systems ignore case.
            if name in self._stored_names(folder):
                path = folder / f"{name}.mo"
                path = path if path.is_file() else folder / name
                if found := self._read(path, name):
                    return found
                raise ModelError(f"this must define the class {name}", Place(str(path), 1))
        return None

    def _read(self, path: Path, name: str) -> tree.Definition | None:
        found = [each for each in self._classes(path) if each.name == name]
        if len(found) > 1:
            raise ModelError(f"{name} is defined twice", found[1].place)
        return found[0] if found else None

    def _classes(self, path: Path) -> list[tree.Definition]:
        if path not in self._files:
            is_folder = path.is_dir()
            self._files[path] = parse_file(path / "package.mo" if is_folder else path)
            for definition in self._files[path]:
                definition.folders = (path,) if is_folder else ()
        return self._files[path]


def stored_names(folder: Path) -> list[str]:
    """The classes that have a file or a folder of their own in a package's folder."""
    return sorted(
        entry.stem
        for entry in folder.iterdir()
        if (entry.suffix == ".mo" and entry.stem != "package") or (entry / "package.mo").is_file()
    )


def _units_and_icons() -> tuple[Path, ...]:
    spec = importlib.util.find_spec("rtctools_standard_library")
    return (Path(spec.origin).parent / "modelica" / "Modelica",) if spec and spec.origin else ()
