"""Gives each instance a library and files that no other has touched, where that could matter."""

from __future__ import annotations

import ctypes
import os
import warnings
from contextlib import ExitStack
from pathlib import Path

from cosim.errors import CosimWarning
from cosim.fmi.binaries import Library, load
from cosim.fmi.description import Description, Interface
from cosim.fmi.openmodelica.runtime import Runtime, runtime_of
from cosim.fmi.separation import process_state, unloading
from cosim.fmi.separation.copies import Copy
from cosim.fmi.separation.needs import needs_of
from cosim.fmi.separation.python_modules import PythonModules
from cosim.workers import retirement

# A worker is replaced early enough to finish its present batch of runs.
_WEAR_OF_A_WORKER = 0.55
_helpers: dict[str, str] = {}
"""The FMU that has loaded each helper library, by that library's name."""


class Lender:
    """For one interface of one FMU. Callers hold `archive.LOADING`."""

    def __init__(
        self, folder: Path, binary: Path, description: Description, interface: Interface, label: str
    ) -> None:
        self._folder, self._binary, self._label = folder, binary, label
        self._description, self._interface = description, interface
        self.needs = needs_of(folder, binary, description, interface)
        self.lent: dict[Library, tuple[Copy, ExitStack]] = {}
        self._idle: list[tuple[Copy, Library | None]] = []
        """Each with its library, if the process is too worn to load that again."""
        self._process = os.getpid()
        self._shared: Library | None = None

    def lend(self) -> Library:
        if not (self.needs.own_library or self._shared):
            self._shared = self._library(load(self._binary, self._description), self._folder)
        if self._shared and not self.needs.own_files:
            return self._shared
        if self._process != os.getpid():  # after a fork, the copies are still the parent's
            self._process, self._idle, self.lent = os.getpid(), [], {}
        copy, library = self._idle.pop() if self._idle else (Copy(self._folder, self._binary), None)
        kept = process_state.keep(self.needs.process_state)
        try:
            copy.restore()
            if library:
                self._warn(
                    "cannot be loaded afresh once more in this process, so its static variables "
                    "are as the last run left them. Runs with isolate=True, and sweeps, are safe."
                )
            elif self._shared:
                library = self._library(self._shared.dll, copy.folder)
            else:
                library = self._library(self._load_afresh(copy), copy.folder)
        except BaseException:
            kept.close()
            self._idle.append((copy, library))
            raise
        self.lent[library] = copy, kept
        return library

    def take_back(self, library: Library, sound: bool) -> None:
        if library not in self.lent:
            return
        copy, kept = self.lent.pop(library)
        kept.close()
        if not self.needs.own_library:
            self._idle.append((copy, None))
            return
        if (wear := unloading.wear()) > _WEAR_OF_A_WORKER:
            retirement.request()
        if not sound:  # even its destructors may crash
            unloading.abandon()
            copy.discard()
        elif wear >= 1:
            self._idle.append((copy, library))
        elif unloading.unload(library.dll, copy.binary):
            self._idle.append((copy, None))
        else:
            copy.discard()
        if not self.lent and any(map(unloading.is_loaded, self._own_helpers())):
            retirement.request()

    def _own_helpers(self) -> list[str]:
        return [name for name in self.needs.helpers if _helpers.get(name) == self._label]

    def _load_afresh(self, copy: Copy) -> ctypes.CDLL:
        for name in self.needs.helpers:
            if not unloading.is_loaded(name):
                _helpers[name] = self._label
            elif name in _helpers:
                self._warn(
                    f"brings {name}, but a process holds one library of a name, and has that of "
                    f"another instance, of {_helpers[name]}. They share its code and its static "
                    "variables, so results may be wrong."
                )
        return load(copy.binary, self._description)

    def _library(self, dll: ctypes.CDLL, folder: Path) -> Library:
        description, runtime = self._description, None
        if description.from_openmodelica:
            make = Runtime if self.needs.own_library else runtime_of
            runtime = make(dll, description.name, description.tool)
        around = PythonModules(folder).in_place if self.needs.own_modules else None
        return Library(dll, folder, description, self._interface, runtime, around)

    def _warn(self, problem: str) -> None:
        warnings.warn(f"{self._label} {problem}", CosimWarning, stacklevel=2)
