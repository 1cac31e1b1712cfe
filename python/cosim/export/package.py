"""The files of an exported Modelica package, and writing them without losing anybody's work."""

from __future__ import annotations

import hashlib
import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError
from cosim.export.modelica.models import ExportedModel
from cosim.export.modelica.text import PARTS, TWINS, Names, literal
from cosim.files import read_bytes, read_text, refuse_newer, replacing, shipped
from cosim.modelica.libraries import OWN_LIBRARY, Root
from cosim.modelica.outline import outline

MANIFEST = ".cosim-export.json"
"""The digests of the files that exports have written into a folder."""
_VERSION = 1


@dataclass
class Package:
    model: str
    """The full name."""
    files: dict[str, bytes]
    """By their paths from the folder that holds the package."""
    roots: list[Root]
    """The libraries that the plants need."""
    own: dict[str, Path]
    """The user's sources and ProcessPlants, by the names that they get beside the package."""

    @property
    def name(self) -> str:
        return self.model.partition(".")[0]


def package_of(model: ExportedModel, stem: str, description: str) -> Package:
    roots: dict[str, Root] = {}
    for plant in model.plants:
        for root in plant.needed:
            if roots.setdefault(root.name, root).path != root.path:
                raise InputError(
                    f"Modelica cannot carry two classes called {root.name}: "
                    f"{roots[root.name].path} and {root.path}"
                )
    words = "".join(word[:1].upper() + word[1:] for word in re.split(r"[\W_]+", stem))
    name = Names(roots).new(words + ("Loop" if model.name == "ClosedLoop" else "Block"))
    used = (f"{k}(version = {literal(_version(root))})" for k, root in roots.items())
    annotation = f"  annotation(uses({', '.join(used)}));\n" if roots else ""
    parts = textwrap.indent("\n".join(model.parts), "  ")
    texts = {
        "package.mo": f"within;\npackage {name} {literal(description)}\n{annotation}end {name};\n",
        "package.order": f"{model.name}\n{PARTS}\n{TWINS}\n",
        f"{model.name}.mo": f"within {name};\n{model.text}",
        f"{PARTS}.mo": f'within {name};\npackage {PARTS} "The blocks"\n{parts}end {PARTS};\n',
    }
    for path, file in _files_of(shipped("modelica") / TWINS):
        text = read_text(file).replace("\r\n", "\n").replace("within;", f"within {name};")
        texts[path] = text.replace(f"within {TWINS}", f"within {name}.{TWINS}")
    files = {f"{name}/{path}": text.encode() for path, text in texts.items()}
    sources = {path for plant in model.plants for path in plant.request.sources}
    own = {
        f"{k} {_version(root)}".strip() if k == OWN_LIBRARY else root.path.name: root.path
        for k, root in roots.items()
        if root.path in sources
    }
    return Package(f"{name}.{model.name}", files, [*roots.values()], own)


def _version(root: Root) -> str:
    """OpenModelica looks beside a package for a folder with this in its name, or with none."""
    if root.name != OWN_LIBRARY or not root.path.is_dir():
        return root.version
    return outline(read_text(root.path / "package.mo")).versions.get("annotation", root.version)


def _files_of(root: Path) -> Iterator[tuple[str, Path]]:
    """Of a package, its classes and its Resources. It may share its folder with anything."""
    if root.is_file():
        yield root.name, root
        return
    for entry in sorted(root.iterdir()):
        if entry.name == "Resources":
            inside = sorted(each for each in entry.rglob("*") if each.is_file())
            yield from ((each.relative_to(root.parent).as_posix(), each) for each in inside)
        elif (entry / "package.mo").is_file() or entry.suffix in (".mo", ".order"):
            yield from ((f"{root.name}/{path}", file) for path, file in _files_of(entry))


def write_package(package: Package, folder: Path) -> None:
    """Writes it, and the plants' sources beside it. It replaces only what an export has left."""
    files = dict(package.files)
    for name, root in package.own.items():
        if (folder / name).resolve() != root:
            files |= {name + p.removeprefix(root.name): read_bytes(f) for p, f in _files_of(root)}
    written = _manifest(folder / MANIFEST)
    tops = {path.partition("/")[0] for path in files}
    stale = [p for p in written if p.partition("/")[0] in tops and p not in files and ".." not in p]
    for path in (*files, *stale):
        file = folder / path
        known = (written.get(path), _digest(files.get(path, b"")))
        if file.exists() and (file.is_dir() or _digest(read_bytes(file)) not in known):
            raise InputError(
                f"{file} is in the way, and is not as an export left it. "
                "Move it away, or export to another folder."
            )
    for path in stale:
        (folder / path).unlink(missing_ok=True)
        del written[path]
    written |= {path: _digest(data) for path, data in files.items()}
    manifest = json.dumps({"version": _VERSION, "files": written}, indent=1, sort_keys=True)
    write_files(files | {MANIFEST: manifest.encode()}, folder)


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    for path, data in files.items():
        with replacing(folder / path) as scratch:
            scratch.write_bytes(data)


def _manifest(file: Path) -> dict[str, str]:
    try:
        stored = json.loads(file.read_bytes())
        version, digests = stored["version"], dict(stored["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    refuse_newer(version, _VERSION, file)
    return digests


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
