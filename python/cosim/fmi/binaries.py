"""Finding and loading the shared library of an FMU."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import sys
import types
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi1, fmi2, fmi3

from cosim.errors import CosimWarning, InputError
from cosim.fmi.description import Description, Interface
from cosim.fmi.openmodelica.runtime import Runtime, mend_delays
from cosim.fmi.sources import compile_sources
from cosim.native.kernel import address
from cosim.native.symbols import imported_libraries
from cosim.native.toolchain import LIBRARY_SUFFIX, binary_folder, is_for_this_processor

Around = Callable[[], contextlib.AbstractContextManager[object]]
_WRAPPERS: dict[tuple[int, Interface], Any] = {
    (1, "co-simulation"): fmi1.FMU1Slave,
    (2, "co-simulation"): fmi2.FMU2Slave,
    (2, "model-exchange"): fmi2.FMU2Model,
    (3, "co-simulation"): fmi3.FMU3Slave,
    (3, "model-exchange"): fmi3.FMU3Model,
}


def platforms(folder: Path) -> list[str]:
    """The platforms for which an unpacked FMU has a binary."""
    return sorted({file.parent.name for file in folder.glob("binaries/*/*")})


def find_binary(
    folder: Path, description: Description, interface: Interface, label: str, digest: str
) -> Path:
    """The FMU's library for this machine, compiled from its sources if it has none."""
    identifier = description.interfaces[interface].identifier
    here = binary_folder(description.version)
    # The last means x86, yet tools on ARM write it too.
    names = (fmpy.platform_tuple, binary_folder(3), fmpy.platform)
    found = [file for name in names for file in folder.glob(f"binaries/{name}/*{LIBRARY_SUFFIX}")]
    found = [file for file in found if is_for_this_processor(file)]
    for file in found:
        if file.stem == identifier:
            return file
    marker = b"DoStep" if interface == "co-simulation" else b"SetContinuousStates"
    candidates = {file for file in found if marker in file.read_bytes()}
    if len(candidates) == 1:
        file = candidates.pop()
        warnings.warn(
            f"{label}: its library is named {file.name}, not after the identifier {identifier}",
            CosimWarning,
            stacklevel=2,
        )
        return file
    present = ", ".join(platforms(folder)) or "none"
    lacks = f"{label} has no binary {identifier}{LIBRARY_SUFFIX} for {here} (platforms: {present})"
    if any(folder.glob(f"binaries/{fmpy.platform}/{identifier}{LIBRARY_SUFFIX}")):
        lacks += f"; that in {fmpy.platform} is for another processor"
    return compile_sources(folder, description, identifier, digest, lacks)


def load(binary: Path, description: Description) -> ctypes.CDLL:
    if description.from_openmodelica:
        mend_delays()
    # OpenModelica's instances share a memory pool, so calls keep the GIL and come one at a time.
    loader = ctypes.PyDLL if description.from_openmodelica else ctypes.CDLL
    try:
        with contextlib.suppress(OSError):
            return loader(str(binary))
        # Some look for the libraries that they bring in the working folder.
        with contextlib.chdir(binary.parent):
            return loader(str(binary))
    except OSError as error:
        missing = ", ".join(_missing_dlls(binary))
        reason = f"it needs {missing}, which it does not bring" if missing else error
        raise InputError(f"cannot load the binary of {description.name}: {reason}") from None


def _missing_dlls(binary: Path) -> list[str]:
    """Unlike other systems, Windows does not say which."""
    if binary.suffix != ".dll" or not binary.is_file():
        return []
    folders = (binary.parent, Path(sys.base_prefix), Path(os.getenv("SYSTEMROOT", ""), "System32"))
    return [
        name
        for name in imported_libraries(binary.read_bytes())
        if not name.startswith("api-ms-") and not any((at / name).exists() for at in folders)
    ]


class _Recorder:
    def __getattr__(self, name: str) -> Any:
        return types.SimpleNamespace()


@functools.cache
def _signatures(kind: Any) -> dict[str, Any]:
    """The argument and result types that FMPy gives the functions. Finding them is slow."""
    wrapper = object.__new__(kind)
    wrapper.modelIdentifier, wrapper.dll, wrapper._functions = "", _Recorder(), {}
    wrapper._loadFunctions()
    # FMPy reads the status of some FMI 1 functions as a string, and crashes on an error.
    for name, function in wrapper._functions.items():
        if function.restype is ctypes.c_char_p and not name.endswith(("Version", "Platform")):
            function.restype = ctypes.c_int
    return wrapper._functions  # type: ignore[no-any-return]


class _Functions(dict[str, Any]):
    """By FMPy's names. Each is looked up when first used: real FMUs leave out unsupported ones."""

    def __init__(self, dll: ctypes.CDLL, identifier: str, kind: Any, around: Around | None) -> None:
        self._dll, self._identifier, self._around = dll, identifier, around
        self._signatures = _signatures(kind)

    def __missing__(self, name: str) -> Any:
        plain = name.replace("fmi1", "fmi")
        # FMI 1 puts the identifier first, and so may a later FMU that was built from sources.
        # Ours are those of native/c/openmodelica_delays.c.
        for symbol in (f"cosim_{plain}", plain, f"{self._identifier}_{plain}"):
            with contextlib.suppress(AttributeError):
                function: Any = self._dll[symbol]
                function.argnames = self._signatures[name].argnames
                function.argtypes = self._signatures[name].argtypes
                function.restype = self._signatures[name].restype
                self[name] = _Surrounded(function, self._around) if self._around else function
                return self[name]
        raise InputError(f"the FMU's library does not export {plain}")


class _Surrounded:
    """A C function that is called within a context, from Python or, by `pointer`, from C."""

    def __init__(self, function: Any, around: Around) -> None:
        self._function, self._around = function, around

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def __call__(self, *arguments: Any) -> Any:
        with self._around():
            return self._function(*arguments)

    @functools.cached_property
    def pointer(self) -> Any:
        return ctypes.CFUNCTYPE(self.restype, *self.argtypes)(self)


class Library:
    """A loaded binary, and the folder in which its instances find their resources."""

    def __init__(
        self,
        dll: ctypes.CDLL,
        folder: Path,
        description: Description,
        interface: Interface,
        runtime: Runtime | None,
        around: Around | None = None,
    ) -> None:
        self.dll, self.runtime = dll, runtime
        self._kind = _WRAPPERS[description.version, interface]
        identifier = description.interfaces[interface].identifier
        self._functions = _Functions(dll, identifier, self._kind, around)
        self._addresses: dict[str, int | None] = {}
        self._attributes = {
            "guid": description.fmpy.guid,
            "unzipDirectory": str(folder),
            "modelIdentifier": identifier,
            "_functions": self._functions,
            **dict.fromkeys(("fmiCallLogger", "component", "callbacks")),
        }

    def wrapper(self, instance_name: str) -> Any:
        """A new FMPy object for the loaded functions, made without its constructor.

        That one changes the working folder of all threads, and in FMI 3 ignores the given path.
        """
        wrapper = object.__new__(self._kind)
        vars(wrapper).update(self._attributes, instanceName=instance_name)
        return wrapper

    def address(self, name: str) -> int | None:
        if name not in self._addresses:
            function = self._functions[name]
            surrounded = isinstance(function, _Surrounded)
            self._addresses[name] = address(function.pointer if surrounded else function)
        return self._addresses[name]
