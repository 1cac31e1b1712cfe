"""An FMU file: unpacked, read and loaded once per process."""

from __future__ import annotations

import functools
import re
import threading
from collections.abc import Mapping
from pathlib import Path

from cosim.archives import file_digest, unpacked
from cosim.errors import InputError, suggest
from cosim.fmi.binaries import Library, find_binary
from cosim.fmi.description import Description, Interface
from cosim.fmi.openmodelica import delays_hidden_signal
from cosim.fmi.time_windows import time_bounds

LOADING = threading.RLock()
"""Held to load a binary, and to make or free an instance: all three touch global state."""


class Archive:
    def __init__(self, path: Path, digest: str) -> None:
        self.label = path.name
        self.digest = digest
        self.folder = unpacked(path, digest)
        self.description = Description(self.folder, str(path))
        self._resized: dict[frozenset[tuple[str, int]], Description] = {}
        self._libraries: dict[Interface, list[Library]] = {}

    def resized(self, sizes: Mapping[str, int]) -> Description:
        """The description with other values of the structural parameters."""
        key = frozenset(sizes.items())
        if key not in self._resized:
            self._resized[key] = Description(self.folder, self.label, sizes)
        return self._resized[key]

    @property
    def from_openmodelica(self) -> bool:
        return self.description.from_openmodelica

    @functools.cached_property
    def has_delay(self) -> bool:
        """Whether the model is known to use `delay`. FMI has no flag for it."""
        if self.description.declares_delay:
            return True
        # OpenModelica's sources and equation list name it; its runtime always contains it.
        files = (*self.folder.glob("sources/*_07dly.c"), *self.folder.glob("resources/*_info.json"))
        mention = re.compile(rb"storeDelayedExpression\(|\bdelay\(")
        return any(mention.search(file.read_bytes()) for file in files)

    @property
    def interpolates_delay(self) -> bool:
        """A delay's history is only as fine as the solver's steps. Our own FMUs see to theirs."""
        return self.has_delay and not self.description.declares_delay

    @functools.cached_property
    def delays_hidden_signal(self) -> bool:
        """Steps that are short enough for the states may still be too long for such a delay."""
        inputs = {each.name for each in self.description.inputs}
        return self.interpolates_delay and delays_hidden_signal(self.folder, inputs)

    @functools.cached_property
    def time_bounds(self) -> list[str]:
        return time_bounds(self.folder) if self.from_openmodelica else []

    def lend(self, interface: Interface) -> Library:
        """A loaded binary that can take one more instance.

        Libraries are never unloaded: some leak a thread key at each load, and crash after a
        thousand. An FMU that allows one instance per process gets a copy of its binary for each.
        """
        single = self.description.interfaces[interface].single_instance
        loaded = self._libraries.setdefault(interface, [])
        for library in loaded:
            if not (single and library.instances):
                library.instances += 1
                return library
        binary = find_binary(self.folder, self.description, interface, self.label, self.digest)
        copy = len(loaded) + (1000 if single and interface == "model-exchange" else 0)
        loaded.append(Library(binary, copy, self.folder, self.description, interface))
        loaded[-1].instances += 1
        return loaded[-1]

    def take_back(self, library: Library, *, sound: bool = True) -> None:
        """Its instance is freed, or, if not `sound`, abandoned."""
        with LOADING:
            library.instances -= sound


_by_file: dict[tuple[Path, int, int, int, int], Archive] = {}
_by_digest: dict[str, Archive] = {}


def open_archive(path: Path) -> Archive:
    """The archive as the file is now: a rebuilt FMU is picked up, an equal one is shared."""
    try:
        stat = path.stat()
    except OSError as error:
        siblings = [each.name for each in path.parent.glob("*.fmu")]
        hint = f" {suggest(path.name, siblings)}" if siblings else ""
        raise InputError(f"cannot read {path}: {error.strerror}.{hint}") from None
    key = (path, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    if key not in _by_file or not _by_file[key].folder.is_dir():
        digest = file_digest(path)
        with LOADING:
            if digest not in _by_digest or not _by_digest[digest].folder.is_dir():
                _by_digest[digest] = Archive(path, digest)
        _by_file[key] = _by_digest[digest]
    return _by_file[key]
