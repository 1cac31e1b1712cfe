"""A private copy of an unpacked FMU, which is put back as it was before each use."""

from __future__ import annotations

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cosim.errors import InputError
from cosim.files import process_folder
from cosim.fmi.separation.elf import Elf
from cosim.fmi.separation.needs import is_own_library

_NOT_FOR_RUNNING = ("sources", "documentation")
# Files get this date, so that a write shows however coarse the disk's clock is.
_LONG_AGO = 1_000_000_000
Stamp = tuple[int, int, int]


class Copy:
    def __init__(self, original: Path, binary: Path) -> None:
        self._originals = {
            name: original / name for name, _ in _entries(original, _NOT_FOR_RUNNING)
        }
        compiled = not binary.is_relative_to(original)
        place = binary.name if compiled else str(binary.relative_to(original))
        self._originals[place] = binary
        self._stamps: dict[str, Stamp] = {}
        self.folder = Path(tempfile.mkdtemp(prefix="", dir=process_folder()))
        self.binary = self.folder / place

    def restore(self) -> None:
        """Only what has changed is copied, so an FMU that just reads costs a listing."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            found = dict(_entries(self.folder))
            for name, stamp in reversed(found.items()):  # a folder after what is in it
                if stamp != self._stamps.get(name):
                    _remove(self.folder / name)
            for name, original in self._originals.items():
                if name not in found or found[name] != self._stamps.get(name):
                    self._stamps[name] = _copy(original, self.folder / name)
        except OSError as error:
            raise InputError(
                f"cannot copy an FMU's files to {self.folder}: {error.strerror or error}. "
                "Make room there, or set COSIM_CACHE to a writable folder."
            ) from None

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _entries(folder: Path, skipped: tuple[str, ...] = ()) -> Iterator[tuple[str, Stamp]]:
    """Each folder comes before what is in it. Python checks its own caches against the sources."""
    for name in os.listdir(folder):
        if name not in skipped and name != "__pycache__":
            stamp = _stamp(path := os.path.join(folder, name))
            yield name, stamp
            if stat.S_ISDIR(stamp[0]):
                yield from (
                    (os.path.join(name, inner), each) for inner, each in _entries(Path(path))
                )


def _stamp(path: str | Path) -> Stamp:
    status = os.lstat(path)
    if stat.S_ISDIR(status.st_mode):
        return stat.S_IFDIR, 0, 0
    return status.st_mode, status.st_size, status.st_mtime_ns


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()


def _copy(original: Path, target: Path) -> Stamp:
    if original.is_dir():
        target.mkdir()
        return _stamp(target)
    shutil.copy(original, target)
    if is_own_library(target):
        with suppress(ValueError):
            target.write_bytes(Elf(target.read_bytes()).without_unique_symbols())
    os.utime(target, (_LONG_AGO, _LONG_AGO))
    return _stamp(target)
