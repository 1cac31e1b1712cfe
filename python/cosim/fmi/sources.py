"""Compiling the C sources of an FMU that has no binary for this machine."""

from __future__ import annotations

import hashlib
import sys
from pathlib import Path
from typing import Any

import fmpy

from cosim.archives import file_digest, parse_xml
from cosim.errors import BuildError, InputError
from cosim.files import cached_folder
from cosim.fmi.delays import OPENMODELICA_RUNTIME
from cosim.fmi.description import Description
from cosim.native.toolchain import (
    C_SOURCES,
    LIBRARY_SUFFIX,
    NO_COMPILER,
    binary_folder,
    find_compiler,
)

FMI_HEADERS = Path(fmpy.__file__).parent / "c-code"
_BUILD_FILE = "buildDescription.xml"


def compile_sources(
    folder: Path,
    description: Description,
    name: str,
    digest: str,
    lacks: str,
    *,
    delay_ports: bool = False,
    transport: bool = False,
) -> Path:
    """The library with the identifier `name`. Errors begin with `lacks`."""
    sources = folder / "sources"
    configuration = _configuration(sources, description, name, lacks)
    compiler = find_compiler()
    if compiler is None:
        raise BuildError(f"{lacks}. It has sources, but {NO_COMPILER}")

    # Source FMUs prefix their functions with the identifier unless told otherwise.
    arguments = ["-w", "-I.", f"-I{FMI_HEADERS}", "-DFMI2_OVERRIDE_FUNCTION_PREFIX"]
    arguments += ["-DFMI3_OVERRIDE_FUNCTION_PREFIX", "-DDISABLE_PREFIX"]
    if sys.platform == "linux":  # or libc's `step`, say, would replace the model's own
        arguments.append("-Wl,-Bsymbolic")
    listed: list[str] = []
    for files in configuration.sourceFileSets:
        for path in (*files.includeDirectories, *files.sourceFiles):
            if not path or not (sources / path).resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{lacks}, and the path of a source leaves the FMU: {path!r}")
        arguments += [f"-I./{directory}" for directory in files.includeDirectories]
        arguments += [
            f"-D{each.name}" + (f"={each.value}" if each.value else "")
            for each in files.preprocessorDefinitions
            if not each.optional
        ]
        listed += [file for file in files.sourceFiles if not file.endswith(".h")]
    if description.from_openmodelica:
        arguments += ["-DOMC_MINIMAL_RUNTIME=1", "-DOMC_FMI_RUNTIME=1", "-DCMINPACK_NO_DLL"]
        # It brings the LAPACK routines that it calls, and does not always list them.
        solvers = sorted(file.name for file in sources.glob("external_solvers/*.c"))
        known = {Path(file).name for file in listed}
        listed += [f"external_solvers/{file}" for file in solvers if file not in known]
        arguments += ["-I./external_solvers"] if solvers else []
    if delay_ports:
        ports = C_SOURCES / "openmodelica_delays.c"
        listed = [file for file in listed if Path(file) != Path(OPENMODELICA_RUNTIME)]
        header = (sources / OPENMODELICA_RUNTIME).with_suffix(".h").read_bytes()
        arguments += ["-DCOSIM_PASSES_NOW"] * (b"double t, double delayTime" in header)
        arguments.append(str(ports))
        digest += file_digest(ports)
    if transport:
        sound = C_SOURCES / "openmodelica_transport.c"
        listed = [file for file in listed if Path(file).name != "spatialDistribution.c"]
        arguments.append(str(sound))
        digest += file_digest(sound)
    arguments += [f"./{file}" for file in listed]  # ./ keeps a name from being read as an option

    key = hashlib.sha256(f"{digest}{compiler.identity}{arguments}".encode()).hexdigest()[:32]
    binary = "model" + LIBRARY_SUFFIX
    try:
        built = cached_folder(
            "native", key, lambda out: compiler.link(arguments, out / binary, sources)
        )
    except BuildError as error:
        raise BuildError(f"{lacks}, and its sources do not compile: {error}") from None
    return built / binary


def _configuration(sources: Path, description: Description, name: str, lacks: str) -> Any:
    """The one for this platform, else one for any."""
    present = [file for file in sources.rglob("*") if file.suffix in (".c", ".cpp", ".cxx", ".cc")]
    configurations = description.fmpy.buildConfigurations
    if not configurations and present:
        place = "modelDescription.xml" if description.version < 3 else f"sources/{_BUILD_FILE}"
        raise InputError(
            f"{lacks}. It has sources, but does not list them in {place}, so it is not known how "
            "to compile them. Export it again for this platform."
        )
    if not configurations or not sources.is_dir():
        raise InputError(f"{lacks}, and no sources to build one from")
    platforms: list[str | None] = [None] * len(configurations)
    if description.version == 3:  # FMPy does not read the attribute
        root = parse_xml(sources / _BUILD_FILE, _BUILD_FILE)
        platforms = [each.get("platform") for each in root.iterfind("BuildConfiguration")]
    pairs = list(zip(platforms, configurations, strict=True))
    pairs = [pair for pair in pairs if pair[1].modelIdentifier == name] or pairs
    for wanted in (binary_folder(3), None):
        for platform, configuration in pairs:
            if platform == wanted:
                return configuration
    # Sources for another processor are likelier to serve than those for another system.
    system = binary_folder(3).partition("-")[2]
    return min(pairs, key=lambda pair: system not in str(pair[0]))[1]
