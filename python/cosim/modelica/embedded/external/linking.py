"""Compiling wrappers, and finding the libraries that they need."""

from __future__ import annotations

import hashlib
import os
import re
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from cosim.errors import BuildError
from cosim.modelica.embedded.external.signatures import Code, Signature, with_destructors, wrappers
from cosim.modelica.embedded.problems import ModelError
from cosim.native.toolchain import (
    LIBRARY_SUFFIX,
    CCompiler,
    binary_folder,
    cached_build,
    read_files,
    write_files,
)

OWN_SOURCES = Path(__file__).with_name("c")
_FLAGS = ("-fvisibility=hidden", "-g0", "-w", "-O1")
# The standard library's own libraries, as the readme beside its sources lists them.
_MATIO = ("ModelicaMatIO.c", "snprintf.c", "zlib/*.c")
_STANDARD = {
    "ModelicaExternalC": tuple(f"Modelica{x}.c" for x in ("FFT", "Internal", "Random", "Strings")),
    "ModelicaStandardTables": ("ModelicaStandardTables*.c", "ModelicaIO.c", *_MATIO),
    "ModelicaIO": ("ModelicaIO.c", *_MATIO),
    "ModelicaMatIO": _MATIO,
    "zlib": ("zlib/*.c",),
}
_STANDARD_FLAGS = ("-DDUMMY_FUNCTION_USERTAB", "-DHAVE_ZLIB=1") + (
    () if sys.platform == "win32" else ("-DHAVE_UNISTD_H",)
)
# A function that is missing is an error now, and not when the library is loaded.
_LINK_FLAGS = {
    "win32": (),
    "darwin": ("-Wl,-rpath,@loader_path",),
}.get(sys.platform, ("-pthread", "-Wl,--no-undefined", "-Wl,-rpath,$ORIGIN"))


@dataclass
class Linkage:
    arguments: list[str] = field(default_factory=list)
    """For the linker, in the folder in which it was made."""
    shared: list[Path] = field(default_factory=list)
    """Libraries that must lie beside the result."""
    read: set[Path] = field(default_factory=set)
    """The user's files that went into it."""


def link(
    compiler: CCompiler,
    signatures: Sequence[Signature],
    arguments: Sequence[str],
    library: Path,
    more: str = "",
) -> Linkage:
    """Builds a library of `arguments`, the wrappers, `more` C, and all that those need."""
    folder = library.parent
    codes = list(dict.fromkeys(each.code for each in with_destructors(signatures)))
    own = read_files(OWN_SOURCES.glob("*.h"))
    write_files(folder, {"wrappers.c": (wrappers(signatures) + more).encode(), **own})
    includes = dict.fromkeys(f"-I{each}" for code in codes for each in code.include_folders)
    # An undeclared function would be taken to return an int.
    strict = ("-fvisibility=hidden", "-g0", "-Werror=implicit-function-declaration", "-MMD")
    try:
        compiler.run([*strict, "-I.", *includes, "-c", "wrappers.c", "-o", "wrappers.o"], folder)
        linkage = _libraries(compiler, codes)
        linkage.read |= _included(folder / "wrappers.d")
        host = own | read_files([OWN_SOURCES / "cosim_host.c"])
        objects: list[str | Path] = [
            "wrappers.o",
            cached_build(compiler, "host.o", host, [*_FLAGS, "-c", "cosim_host.c"]),
        ]
        write_files(folder, read_files(linkage.shared))
        everything: list[str | Path] = [*arguments, *objects, *linkage.arguments, *_LINK_FLAGS]
        compiler.link(everything, Path(library.name), folder)
    except BuildError as error:
        log = str(error).partition("\n")[2] or str(error)
        blamed = next((each for each in signatures if each.name in log), signatures[0])
        raise ModelError(f"the external code cannot be built:\n{log}", blamed.place) from None
    return linkage


def _libraries(compiler: CCompiler, codes: Sequence[Code]) -> Linkage:
    linkage = Linkage()
    standard: dict[Path, Path] = {}
    for code in codes:
        for name in code.libraries:
            if (sources := code.standard_sources) and name in _STANDARD:
                files = (file for pattern in _STANDARD[name] for file in sources.glob(pattern))
                standard |= dict.fromkeys(sorted(files), sources)
            elif file := _library_file(name, code):
                linkage.read.add(file)
                is_shared = file.suffix == LIBRARY_SUFFIX
                linkage.shared += [file] if is_shared else []
                found_by_name = is_shared and file.name.startswith("lib")
                linkage.arguments += ["-L.", f"-l{file.stem[3:]}"] if found_by_name else [str(file)]
            else:
                linkage.arguments.append(f"-l{name.lower() if name == 'Lapack' else name}")
    digests = {folder: _digest(folder) for folder in set(standard.values())}

    def compiled(file: Path) -> str:
        folder = standard[file]
        includes = (f"-I{each}" for each in (folder, folder / "zlib", OWN_SOURCES))
        arguments = [*_FLAGS, *_STANDARD_FLAGS, *includes, "-c", str(file)]
        return str(cached_build(compiler, f"{file.stem}.o", {"digest": digests[folder]}, arguments))

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        linkage.arguments[:0] = pool.map(compiled, standard)
    return linkage


def _library_file(name: str, code: Code) -> Path | None:
    names = (f"lib{name}.a", f"lib{name}{LIBRARY_SUFFIX}", f"{name}.lib", f"{name}{LIBRARY_SUFFIX}")
    folders = [each / below for each in code.library_folders for below in (binary_folder(2), "")]
    files = [folder / each for folder in folders for each in names]
    files += [Path(name)] if os.path.isabs(name) else []
    return next(filter(os.path.isfile, files), None)


def _digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.rglob("*.[ch]"))))).digest()


def _included(rule: Path) -> set[Path]:
    """The files outside its folder that a rule for `make` names."""
    text = os.fsdecode(rule.read_bytes()).replace("\\\n", " ")
    names = (re.sub(r"\\([ #])|\$(\$)", r"\1\2", x) for x in re.findall(r"(?:\\ |\S)+", text))
    return {Path(name) for name in names if os.path.isabs(name)}
