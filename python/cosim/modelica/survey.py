"""What the cache needs to know of a file or a package, remembered until a file in it changes."""

from __future__ import annotations

import hashlib
import json
import os
import re
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from cosim.errors import InputError
from cosim.files import cached_folder, depends_on, read_bytes
from cosim.modelica.outline import outline_of
from cosim.windows import change_time

_FORMAT = 2
# File times are this coarse on some disks, so a newer file may change again and keep its time.
_SETTLED_NS = 2_000_000_000
_LIGHT_PARTS = ("Modelica.Units", "Modelica.SIunits", "Modelica.Icons")
# The conversions call on the rest of the MSL, and these units are newer than our copy, 4.0.0.
_BEYOND_LIGHT_PARTS = re.compile(
    r"\b(Conversions|PressureSlope|StoichiometricCoefficient|[A-Z][a-z]+ancePerUnitLength)\b"
)
_PICTURES = (".png", ".jpg", ".jpeg", ".svg", ".gif", ".bmp")


@dataclass(frozen=True)
class Survey:
    digest: str
    """Of the content alone, so that a moved or touched file causes no rebuild."""
    defines: list[str]
    """The top-level classes."""
    mentions: list[str]
    """Names that may be libraries. "Modelica" is here only if Units and Icons are not enough."""
    versions: dict[str, str]
    links: list[str]
    """The `modelica://` addresses of data and of external code."""


_known: dict[Path, tuple[str, Survey]] = {}


def survey(root: Path) -> Survey:
    """Costs one `stat` for each file, unless one has changed."""
    files = modelica_files(root)
    if root.name.split(" ")[0] != "Modelica":  # thousands of files that nobody edits
        depends_on(*files, *{os.path.dirname(file) for file in files if file != str(root)})
    stamp, newest = stamp_of(files)
    if time.time_ns() - newest < _SETTLED_NS:
        return _read(root, files)
    if _known.get(root, ("",))[0] != stamp:

        def write(folder: Path) -> None:
            (folder / "survey.json").write_text(json.dumps(asdict(_read(root, files))))

        folder = cached_folder("surveys", f"{_FORMAT}-{stamp}", write)
        try:
            _known[root] = stamp, Survey(**json.loads((folder / "survey.json").read_bytes()))
        except (OSError, ValueError):
            _known[root] = stamp, _read(root, files)
    return _known[root][1]


def modelica_files(root: Path) -> list[str]:
    """The file itself, or all those of the package, in a fixed order."""
    return _package_files(str(root)) if root.is_dir() else [str(root)]


def _package_files(folder: str) -> list[str]:
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    files = []
    for entry in entries:
        if entry.name.startswith("."):  # editors' lock files, and version control
            continue
        if not entry.is_dir():
            files += [entry.path] if entry.name.endswith((".mo", "package.order")) else []
        elif os.path.isfile(os.path.join(entry.path, "package.mo")):
            files += _package_files(entry.path)
    return files


def stamp_of(files: list[str]) -> tuple[str, int]:
    """A text that changes when one of the files does, and the time of the last change."""
    facts, newest = [], 0
    for file in files:
        try:
            stat = os.stat(file)
            changed = change_time(file, stat)
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
        facts.append((file, stat.st_ino, stat.st_size, stat.st_mtime_ns, changed))
        newest = max(newest, changed)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32], newest


def _read(root: Path, files: list[str]) -> Survey:
    digest = hashlib.sha256()
    defines: list[str] = []
    names: set[str] = set()
    links: set[str] = set()
    versions: dict[str, str] = {}
    inside = len(os.path.join(root, ""))
    for file in files:
        text = read_bytes(file)
        digest.update(os.fsencode(file[inside:].replace(os.sep, "/") or ".") + b"\0")
        digest.update(hashlib.sha256(text).digest())
        if file.endswith(".order") and file != str(root):
            continue
        found = outline_of(text)
        names |= found.names
        links |= found.links
        if file[inside:] in ("", "package.mo"):
            defines = [each.name for each in found.classes if "." not in each.name]
            defines += [] if found.well_formed else [root.name.removesuffix(".mo")]
            versions = found.versions
    data = [link for link in links if not link.lower().endswith(_PICTURES)]
    return Survey(digest.hexdigest(), defines, _libraries_among(names), versions, sorted(data))


def _libraries_among(names: set[str]) -> list[str]:
    heads = {name.partition(".")[0] for name in names if not name.startswith(_LIGHT_PARTS)}
    if any(map(_BEYOND_LIGHT_PARTS.search, names)):
        heads.add("Modelica")
    return sorted(heads)
