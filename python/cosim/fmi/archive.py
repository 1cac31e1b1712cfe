"""An FMU file or folder: unpacked and read once per process."""

from __future__ import annotations

import copy
import functools
import os
import re
import threading
from collections.abc import Mapping
from pathlib import Path

from cosim.archives import file_digest, unpacked, zipped
from cosim.errors import InputError, suggest
from cosim.files import stamp
from cosim.fmi.binaries import Library, find_binary
from cosim.fmi.delays import OPENMODELICA_RUNTIME, Delay, find_delays
from cosim.fmi.description import Description, Interface
from cosim.fmi.openmodelica.conditions import conditions
from cosim.fmi.openmodelica.runtime import delays_hidden_signal
from cosim.fmi.openmodelica.time_windows import time_bounds
from cosim.fmi.separation.lending import Lender
from cosim.fmi.sources import compile_sources

DESCRIPTION_FILE = "modelDescription.xml"
# What else lies in the folder of an unpacked FMU, such as results, is no part of it.
FMU_PARTS = (
    *(DESCRIPTION_FILE, "binaries", "resources", "sources", "documentation"),
    *("terminalsAndIcons", "extra", "model.png"),
)
LOADING = threading.RLock()
"""Held to load a binary, and to make or free an instance: all three touch global state."""


class Archive:
    def __init__(self, path: Path, file: Path, digest: str) -> None:
        self.label = path.name
        self.digest = digest
        self.folder = unpacked(file, digest)
        self.description = Description(self.folder, str(path))
        self._resized: dict[frozenset[tuple[str, int]], Description] = {}
        self._lenders: dict[Interface, Lender] = {}
        self._adds_delay_ports = False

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

    @functools.cached_property
    def delays(self) -> list[Delay]:
        """Their ports, which work in the instances of `with_delay_ports`."""
        return find_delays(self.folder, self.description) if self.has_delay else []

    @property
    def shows_delays(self) -> bool:
        """Whether any dead time would be known of."""
        return (
            self.description.from_cosim
            or (self.folder / "sources" / OPENMODELICA_RUNTIME).is_file()
        )

    @functools.cached_property
    def _transports(self) -> bool:
        """Whether it uses OpenModelica's `spatialDistribution`, which must be replaced."""
        files = self.folder.glob("sources/*_18spd.c") if self.from_openmodelica else ()
        return any(b"storeSpatialDistribution(data" in file.read_bytes() for file in files)

    @functools.cached_property
    def has_delay_without_ports(self) -> bool:
        return self._transports or (self.has_delay and not self.delays)

    @functools.cached_property
    def with_delay_ports(self) -> Archive:
        """For OpenModelica, a twin whose library is compiled from the FMU's sources."""
        if self._adds_delay_ports or not (self.from_openmodelica and self.delays):
            return self
        twin = copy.copy(self)
        twin._lenders, twin._adds_delay_ports = {}, True
        return twin

    @property
    def interpolates_delay(self) -> bool:
        """A delay's history is only as fine as the solver's steps. Our own FMUs see to theirs."""
        return self._transports or (self.has_delay and not self.description.declares_delay)

    @functools.cached_property
    def delays_hidden_signal(self) -> bool:
        """Steps that are short enough for the states may still be too long for such a delay."""
        if self._transports:
            return True
        inputs = {each.name for each in self.description.inputs}
        return self.interpolates_delay and delays_hidden_signal(self.folder, inputs)

    @functools.cached_property
    def conditions(self) -> list[str] | None:
        """Those whose indicators give only a sign. None if they cannot be known."""
        hidden = self.from_openmodelica and self.description.n_indicators
        return conditions(self.folder) if hidden else []

    @functools.cached_property
    def time_bounds(self) -> list[str]:
        return time_bounds(self.folder) if self.from_openmodelica else []

    def lend(self, interface: Interface) -> Library:
        """The library for one new instance, to be given to `take_back` after it."""
        with LOADING:
            if interface not in self._lenders:
                model = (self.description, interface, self.label)
                if self._adds_delay_ports or self._transports:
                    name = self.description.interfaces[interface].identifier
                    why = f"{self.label} must be compiled again to reach its delays"
                    binary = compile_sources(
                        self.folder, self.description, name, self.digest, why,
                        delay_ports=self._adds_delay_ports, transport=self._transports,
                    )  # fmt: skip
                else:
                    binary = find_binary(self.folder, *model, self.digest)
                self._lenders[interface] = Lender(self.folder, binary, *model)
            return self._lenders[interface].lend()

    def take_back(self, library: Library, *, sound: bool = True) -> None:
        """Its instance is freed, or, if not `sound`, abandoned. It may be unloaded now."""
        with LOADING:
            for lender in self._lenders.values():
                lender.take_back(library, sound)


_by_file: dict[tuple[Path, object], Archive] = {}
_by_digest: dict[str, Archive] = {}


def is_fmu(path: Path) -> bool:
    """Whether a path is meant as an FMU: a `.fmu` file, or the folder of an unpacked one."""
    return path.suffix.lower() == ".fmu" or os.path.isfile(path / DESCRIPTION_FILE)


def open_archive(path: Path) -> Archive:
    """The archive as the file or folder is now: a rebuilt FMU is picked up, an equal one shared."""
    try:
        if os.path.isdir(path) and not os.path.isfile(path / DESCRIPTION_FILE):
            raise InputError(f"{path} is a folder with no {DESCRIPTION_FILE}, so it is no FMU")
        key = (path, stamp(path, FMU_PARTS))
    except OSError as error:
        siblings = [each.name for each in path.parent.glob("*.fmu")]
        hint = f" {suggest(path.name, siblings)}" if siblings else ""
        raise InputError(f"cannot read {error.filename}: {error.strerror}.{hint}") from None
    if key not in _by_file or not _by_file[key].folder.is_dir():
        file = zipped(path, FMU_PARTS) if path.is_dir() else path
        digest = file_digest(file)
        with LOADING:
            if digest not in _by_digest or not _by_digest[digest].folder.is_dir():
                _by_digest[digest] = Archive(path, file, digest)
        _by_file[key] = _by_digest[digest]
    return _by_file[key]


def archive_file(path: Path) -> Path:
    """The FMU as one file, to pass on: for an unpacked one, a file in the cache."""
    open_archive(path)
    return zipped(path, FMU_PARTS) if path.is_dir() else path
