"""Where an FMU could keep something from one instance to the next. It may not declare so."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from cosim.fmi.description import Description, Interface
from cosim.fmi.separation.elf import Elf
from cosim.fmi.separation.process_state import kinds_changed_by

_LIBRARY = re.compile(r".*\.(dll|dylib|so(\.\d+)*)", re.IGNORECASE)
# Libraries of languages and systems, which are made to be shared.
_COMMON = re.compile(
    r"(lib)?(std)?c(\+\+|\.)|(lib)?(gcc|gfortran|gomp|quadmath|(win)?pthread|m\.|z\.|python|lapack"
    r"|(open)?blas|sundials)|zlib|msvc|vcruntime|ucrt|api-ms",
    re.IGNORECASE,
)
_USES_FILES = re.compile(
    rb"open|creat|mk(dir|o?stemp)|rename|remove|unlink|system|exec|spawn|fstream|filebuf|filesystem"
)
# Through these it reaches state that is not in its own variables.
_REACHES_OUT = re.compile(rb"dl(m?open|addr)")
_EXTERNAL_FUNCTION = re.compile(
    rb'^(?: \* )?extern (?!"C"|struct record_description)', re.MULTILINE
)


@dataclass(frozen=True)
class Needs:
    own_files: bool = False
    own_library: bool = False
    own_modules: bool = False
    process_state: frozenset[str] = frozenset()
    helpers: tuple[str, ...] = ()
    """The names of further libraries that it brings."""


def is_own_library(file: Path) -> bool:
    return bool(_LIBRARY.fullmatch(file.name) and not _COMMON.match(file.name))


def needs_of(folder: Path, binary: Path, description: Description, interface: Interface) -> Needs:
    declared = description.interfaces[interface].single_instance
    if not declared and is_only_generated_code(folder, description):
        return Needs()
    data = binary.read_bytes()
    if b"PyImport_" in data and any(folder.glob("resources/**/*.py")):
        # Its state is in Python, and its library may end the interpreter when unloaded.
        return Needs(own_files=True, own_modules=True)
    identifiers = {each.identifier for each in description.interfaces.values()}
    beside = (*binary.parent.iterdir(), *folder.glob("resources/**/*"))
    helpers = [
        file
        for file in beside
        if is_own_library(file) and file != binary and file.stem not in identifiers
    ]
    try:
        elf = Elf(data)
        imports = b"\0".join([*elf.imports(), b""])
        has_state = bool(declared or helpers or elf.has_variables() or _REACHES_OUT.search(imports))
        uses_files = bool(_USES_FILES.search(imports))
    except ValueError:  # on Windows and macOS the start-up code has too many variables to tell
        imports, has_state, uses_files = data, True, True
    kinds = kinds_changed_by(imports, *(file.read_bytes() for file in helpers if file.is_file()))
    names = tuple(file.name for file in helpers)
    return Needs(has_state or uses_files or bool(kinds), has_state, False, kinds, names)


def is_only_generated_code(folder: Path, description: Description) -> bool:
    """Our compiler and OpenModelica keep all in the instance. External functions may not."""
    if description.from_openmodelica:
        headers = [file.read_bytes() for file in folder.glob("sources/*_functions.h")]
        return bool(headers) and not any(map(_EXTERNAL_FUNCTION.search, headers))
    if not description.tool.startswith("cosim "):
        return False
    return b"<Externals" not in (folder / "modelDescription.xml").read_bytes()
