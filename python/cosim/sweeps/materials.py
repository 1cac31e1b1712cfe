"""The files that a sweep's runs read: FMUs, tables and the user's modules."""

from __future__ import annotations

import hashlib
import importlib.machinery
import os
import site
import sysconfig
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path, PurePath

from cosim.archives import file_digest
from cosim.errors import InputError
from cosim.fmi.archive import archive_file
from cosim.scenario.building import fmu_file
from cosim.scenario.data import Data
from cosim.scenario.schema.components import FmuSection
from cosim.scenario.schema.validation import validate
from cosim.scenario.user_classes import local_module, sources

Stamp = tuple[int, int] | None
_FMU_ORIGIN = ("model", "source", "libraries", "compiler", "fmu")


def substituted(data: Data, replace: Callable[[Data], Data]) -> Data:
    """The data with each group of keys that names a file put through `replace`."""

    def walk(table: Data) -> Data:
        if "type" in table:
            table = {key: walk(v) if isinstance(v, dict) else v for key, v in table.items()}
            if isinstance(table["type"], str) and ":" in table["type"]:
                table |= replace({"type": table["type"]})
            return table | replace({"file": table["file"]}) if "file" in table else table
        if "model" in table or "fmu" in table:
            origin = {key: table[key] for key in _FMU_ORIGIN if key in table}
            return {key: table[key] for key in table if key not in origin} | replace(origin)
        return replace(table) if list(table) == ["file"] else table

    components = data.get("components")
    if not isinstance(components, dict):
        return data
    walked = {name: walk(v) if isinstance(v, dict) else v for name, v in components.items()}
    return data | {"components": walked}


def require_unchanged(stamps: Mapping[Path, Stamp]) -> None:
    for path, before in stamps.items():
        if _stamp(path) != before:
            raise InputError(f"{path} changed during the sweep. Start the sweep again.")


def _stamp(path: Path) -> Stamp:
    with suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns
    return None


class Materials:
    """Builds each model once, and notes where every file is here and would be in a parcel.

    `here` and `shipped` give, for the `repr` of a group of keys, the keys to use in its place.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.here: dict[str, Data] = {}
        self.shipped: dict[str, Data] = {}
        self.parcel: dict[str, Path] = {}
        """The files to send, by their paths from the scenario's folder over there."""
        self.stamps: dict[Path, Stamp] = {}
        self.digests: dict[str, str] = {}

    def collect(self, data: Data) -> None:
        substituted(data, self._note)

    def add_file(self, name: str) -> None:
        """One that the user's code opens by its path from the scenario."""
        relative = PurePath(name)
        if relative.anchor or ".." in relative.parts:
            raise InputError(f"sweep.files: {name} is not inside the folder of the scenario")
        self._take(self._folder / name, relative.as_posix())

    def _note(self, keys: Data) -> Data:
        name = repr(keys)
        if name not in self.here:
            here = shipped = keys
            if "type" in keys:
                shipped = {"type": self._take_module(keys["type"])}
            elif "file" not in keys:
                file = archive_file(fmu_file(validate(FmuSection, keys), self._folder))
                here, shipped = {"fmu": str(file)}, {"fmu": self._take(file)}
            elif isinstance(keys["file"], str) and os.path.isfile(self._folder / keys["file"]):
                shipped = {"file": self._take(self._folder / keys["file"])}
            self.here[name], self.shipped[name] = here, shipped
        return keys

    def _take(self, file: Path, place: str | None = None, *, send: bool = True) -> str:
        self.stamps[file] = _stamp(file)
        digest = file_digest(file)
        place = place or f".files/{digest[:16]}/{file.name}"
        self.digests[place] = digest
        if send:
            self.parcel[place] = file
        return place

    def _take_module(self, kind: str) -> str:
        """What is installed is expected to be installed on the workers too."""
        name, _, class_name = kind.rpartition(":")
        found = local_module(name, self._folder) or _on_path(name)
        if found is None:
            return kind
        file, root = found
        installed = root != self._folder and str(root).startswith(_library_folders())
        prefix = ""
        if "/" in name or "\\" in name:
            prefix = f".code/{hashlib.sha256(name.encode()).hexdigest()[:16]}/"
            kind = f"{prefix}{file.relative_to(root).as_posix()}:{class_name}"
        for each in [file] if installed else sources(file, root):
            if not each.is_relative_to(Path(__file__).parent.parent):
                self._take(each, prefix + each.relative_to(root).as_posix(), send=not installed)
        return kind


def _on_path(name: str) -> tuple[Path, Path] | None:
    """The file of a module that Python would import, and the folder of its top package."""
    top = importlib.machinery.PathFinder.find_spec(name.partition(".")[0])
    places = (top.submodule_search_locations or [str(top.origin)]) if top else []
    roots = (Path(place).absolute().parent for place in places)
    return next(filter(None, (local_module(name, root) for root in roots)), None)


def _library_folders() -> tuple[str, ...]:
    standard = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    return *standard, *site.getsitepackages(), site.getusersitepackages()
