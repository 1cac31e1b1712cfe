"""Unpacking and making zip archives, and parsing XML, that come from strangers."""

from __future__ import annotations

import hashlib
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath, PureWindowsPath

from lxml import etree

from cosim.errors import InputError
from cosim.files import cached_folder, files_in, open_file, read_bytes, stamp

MAX_UNPACKED_BYTES = 4 << 30
MAX_ENTRIES = 200_000
MAX_XML_BYTES = 512 << 20


def file_digest(path: Path) -> str:
    try:
        with open_file(path) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def unpacked(path: Path, digest: str) -> Path:
    """The cache folder that holds the archive's files. The temp folder is never used."""
    return cached_folder("unpacked", digest[:24], lambda folder: _unpack(path, folder))


def zipped(folder: Path, parts: Iterable[str]) -> Path:
    """An archive in the cache of these parts of a folder. Equal content gives equal bytes."""

    def write(entry: Path) -> None:
        with zipfile.ZipFile(entry / name, "w") as archive:
            for file in files_in(folder, parts):
                inside = file.relative_to(folder).as_posix()
                if file.is_dir():
                    archive.writestr(zipfile.ZipInfo(f"{inside}/"), b"")
                    continue
                member = zipfile.ZipInfo(inside)
                member.compress_type = zipfile.ZIP_DEFLATED
                member.external_attr = (0o100755 if os.access(file, os.X_OK) else 0o100644) << 16
                archive.writestr(member, read_bytes(file), compresslevel=1)

    name = Path(os.path.abspath(folder)).name.removesuffix(".fmu") + ".fmu"
    key = hashlib.sha256(repr((str(folder), name, stamp(folder, parts))).encode()).hexdigest()[:24]
    return cached_folder("zipped", key, write) / name


def _unpack(path: Path, folder: Path) -> None:
    try:
        with open_file(path) as opened, zipfile.ZipFile(opened) as archive:
            entries = archive.infolist()
            _check_size(path, entries)
            for entry, target in [(entry, folder / _inside(path, entry)) for entry in entries]:
                if entry.filename.endswith(("/", "\\")):
                    target.mkdir(parents=True, exist_ok=True)
                    continue
                target.parent.mkdir(parents=True, exist_ok=True)
                # zipfile reads no more than the declared size, so the check above holds.
                with archive.open(entry) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                if entry.external_attr >> 16 & 0o100:
                    target.chmod(0o755)
    except (FileExistsError, NotADirectoryError, IsADirectoryError):
        raise InputError(f"{path} is damaged: it has a file and a folder of one name") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError) as error:
        with path.open("rb") as file:
            state = "truncated or damaged" if file.read(2) == b"PK" else "not a zip archive"
        raise InputError(f"{path} is {state} ({error})") from None


def _check_size(path: Path, entries: list[zipfile.ZipInfo]) -> None:
    size = sum(entry.file_size for entry in entries)
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to {size / 2**30:.1f} GiB; the limit is {MAX_UNPACKED_BYTES >> 30} GiB"
        )
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"{path} has {len(entries)} entries; the limit is {MAX_ENTRIES}")


def _inside(path: Path, entry: zipfile.ZipInfo) -> PurePosixPath:
    name = PurePosixPath(entry.filename.replace("\\", "/"))
    if name.is_absolute() or ".." in name.parts or PureWindowsPath(entry.filename).drive:
        raise InputError(f"{path} has an entry whose path leaves its folder: {entry.filename!r}")
    return name


def parse_xml(path: Path, label: str) -> etree._Element:
    """The root of an XML file, which errors call `label`. Entities are refused."""
    if not path.is_file():
        raise InputError(f"{label} is missing")
    if path.stat().st_size > MAX_XML_BYTES:
        raise InputError(f"{label} is larger than the limit of {MAX_XML_BYTES >> 20} MiB")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(read_bytes(path), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{label} is not well-formed XML: {error.msg}") from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise InputError(f"{label} has a DOCTYPE; XML entities are not accepted")
    return root
