"""Finding, compiling and loading the shared library of an FMU."""

from __future__ import annotations

import contextlib
import copy
import ctypes
import hashlib
import shutil
import sys
import types
import warnings
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi1, fmi2, fmi3

from cosim.errors import BuildError, CosimWarning, InputError
from cosim.files import cached_folder, replacing
from cosim.fmi.description import Description, Interface
from cosim.fmi.openmodelica import mend_delays, runtime_of
from cosim.native.kernel import address
from cosim.native.toolchain import LIBRARY_SUFFIX, NO_COMPILER, find_compiler

FMI_HEADERS = Path(fmpy.__file__).parent / "c-code"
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
    here = fmpy.platform_tuple if description.version == 3 else fmpy.platform
    names = (here, fmpy.platform_tuple, fmpy.platform)
    found = [file for name in names for file in folder.glob(f"binaries/{name}/*{LIBRARY_SUFFIX}")]
    for file in found:
        if file.stem == identifier:
            return file
    marker = b"DoStep" if interface == "co-simulation" else b"SetContinuousStates"
    candidates = {file for file in found if marker in file.read_bytes() and "~" not in file.stem}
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
    return _compile(folder, description, identifier, digest, lacks)


def _compile(folder: Path, description: Description, name: str, digest: str, lacks: str) -> Path:
    configurations = description.fmpy.buildConfigurations
    matching = [each for each in configurations if each.modelIdentifier == name] or configurations
    if not matching or not (folder / "sources").is_dir():
        raise InputError(f"{lacks}, and no sources to build one from")
    compiler = find_compiler()
    if compiler is None:
        raise BuildError(f"{lacks}. It has sources, but {NO_COMPILER}")

    # Source FMUs prefix their functions with the identifier unless told otherwise.
    arguments = ["-w", "-I.", f"-I{FMI_HEADERS}", "-DFMI2_OVERRIDE_FUNCTION_PREFIX"]
    arguments += ["-DFMI3_OVERRIDE_FUNCTION_PREFIX", "-DDISABLE_PREFIX"]
    if sys.platform == "linux":  # or libc's `step`, say, would replace the model's own
        arguments.append("-Wl,-Bsymbolic")
    if description.from_openmodelica:
        arguments += ["-DOMC_MINIMAL_RUNTIME=1", "-DOMC_FMI_RUNTIME=1", "-DCMINPACK_NO_DLL"]
    for files in matching[0].sourceFileSets:
        for path in (*files.includeDirectories, *files.sourceFiles):
            if not path or not (folder / "sources" / path).resolve().is_relative_to(
                folder.resolve()
            ):
                raise InputError(f"{lacks}, and the path of a source leaves the FMU: {path!r}")
        arguments += [f"-I./{directory}" for directory in files.includeDirectories]
        arguments += [
            f"-D{each.name}" + (f"={each.value}" if each.value else "")
            for each in files.preprocessorDefinitions
            if not each.optional
        ]
        # The ./ keeps a file name from being read as an option.
        arguments += [f"./{file}" for file in files.sourceFiles if not file.endswith(".h")]

    key = hashlib.sha256(f"{digest}{name}{compiler.identity}".encode()).hexdigest()[:32]
    binary = "model" + LIBRARY_SUFFIX
    try:
        built = cached_folder(
            "native", key, lambda out: compiler.link(arguments, out / binary, folder / "sources")
        )
    except BuildError as error:
        raise BuildError(f"{lacks}, and its sources do not compile: {error}") from None
    return built / binary


class _Functions:
    """Stands in for the library while FMPy loads its functions.

    FMPy demands every function, though real FMUs leave out those that they do not support.
    A source FMU may also export them under its own prefix.
    """

    def __init__(self, dll: ctypes.CDLL, identifier: str) -> None:
        self._dll, self._identifier = dll, identifier

    def __getattr__(self, name: str) -> Any:
        for symbol in (
            name,
            f"{self._identifier}_{name}",
            name.removeprefix(self._identifier + "_"),
        ):
            with contextlib.suppress(AttributeError):
                return self._dll[symbol]
        return _Missing(name)


class _Missing(types.SimpleNamespace):
    def __init__(self, name: str) -> None:
        super().__init__(name=name)

    def __call__(self, *_: object) -> None:
        raise InputError(f"the FMU's library does not export {self.name}")


def _load(binary: Path, loader: type[ctypes.CDLL]) -> ctypes.CDLL:
    try:
        return loader(str(binary))
    except OSError:  # some look for the libraries that they bring in the working folder
        with contextlib.chdir(binary.parent):
            return loader(str(binary))


def _wrap(dll: ctypes.CDLL, folder: Path, description: Description, interface: Interface) -> Any:
    """FMPy's object for a loaded binary, made without its constructor.

    That one changes the working folder of all threads, and in FMI 3 ignores the path it is given.
    """
    wrapper = object.__new__(_WRAPPERS[description.version, interface])
    wrapper.guid, wrapper.unzipDirectory = description.fmpy.guid, str(folder)
    wrapper.modelIdentifier = description.interfaces[interface].identifier
    wrapper.fmiCallLogger = wrapper.component = wrapper.callbacks = None
    wrapper.requireFunctions, wrapper._functions = True, {}
    wrapper.dll = _Functions(dll, wrapper.modelIdentifier)
    wrapper._loadFunctions()
    # FMPy reads the status of some FMI 1 functions as a string, and crashes on an error.
    for name, function in wrapper._functions.items():
        if function.restype is ctypes.c_char_p and not name.endswith(("Version", "Platform")):
            function.restype = ctypes.c_int
    return wrapper


class Library:
    """One loaded binary. `instances` counts its live instances."""

    def __init__(
        self,
        binary: Path,
        number: int,
        folder: Path,
        description: Description,
        interface: Interface,
    ) -> None:
        self.instances = 0
        if number:
            original, binary = binary, binary.with_stem(f"{binary.stem}~{number}")
            if not binary.exists():
                with replacing(binary) as scratch:
                    shutil.copy(original, scratch)
        from_openmodelica = description.from_openmodelica
        if from_openmodelica:
            mend_delays()
        try:
            # Its instances share a memory pool, so calls keep the GIL and come one at a time.
            dll = _load(binary, ctypes.PyDLL if from_openmodelica else ctypes.CDLL)
        except OSError as error:
            raise InputError(f"cannot load the binary of {description.name}: {error}") from None
        self._prototype = _wrap(dll, folder, description, interface)
        self._addresses: dict[str, int | None] = {}
        self.runtime = None
        if from_openmodelica:
            self.runtime = runtime_of(dll, description.name, description.tool)

    def wrapper(self, instance_name: str) -> Any:
        """A new FMPy object that shares the loaded functions."""
        wrapper = copy.copy(self._prototype)
        wrapper.instanceName = instance_name
        return wrapper

    def address(self, name: str) -> int | None:
        if name not in self._addresses:
            function = self._prototype._functions[name]
            if isinstance(function, _Missing):
                function()
            self._addresses[name] = address(function)
        return self._addresses[name]
