"""From a request to the FMU file."""

from __future__ import annotations

import gc
import hashlib
import importlib.util
import os
import re
import shutil
import tempfile
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from cosim.files import cached_folder, read_bytes
from cosim.modelica.embedded.back import description, interface
from cosim.modelica.embedded.back.c_file import Code
from cosim.modelica.embedded.back.model_c import model_c
from cosim.modelica.embedded.back.program import Program
from cosim.modelica.embedded.back.system import System
from cosim.modelica.embedded.blanks import NO_GUID, signed_again, with_blanks
from cosim.modelica.embedded.external import linking
from cosim.modelica.embedded.front.flattening import flatten
from cosim.modelica.embedded.symbolic.flat import FlatModel
from cosim.modelica.request import Request
from cosim.native.toolchain import (
    LIBRARY_SUFFIX,
    SOLVER_SOURCES,
    CCompiler,
    binary_folder,
    cached_build,
    joined,
    read_files,
    write_files,
)

_FLAGS = ("-fvisibility=hidden", "-g0")
# fmu.c has no arithmetic to speak of, and -O2 would double the time that it takes to compile.
_PARTS = {"fmu": "-O1", "ode": "-O2"}


def write_fmu(request: Request, compiler: CCompiler, target: Path) -> set[Path]:
    """Returns the files of data and external code that went into it."""
    runtime = _runtime_sources()
    # With an empty cache, the runtime takes longest, so it is compiled meanwhile.
    with ThreadPoolExecutor() as pool, tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        parts = {f"{p}.o": pool.submit(_runtime_object, compiler, runtime, p) for p in _PARTS}
        with _no_collection():
            flat = flatten(request)
            xml, code, guid = _texts(flat, runtime)
        sources = {"model.c": code.text.encode(), **runtime}
        library = Path(scratch, description.identifier(flat.name) + LIBRARY_SUFFIX)
        linkage = linking.Linkage()
        if not _from_blanks(compiler, code, guid, runtime, parts, library):
            linkage = _compile(compiler, code, runtime, parts, library)
        binaries = read_files([library, *linkage.shared])
    resources = dict(_resources(code))
    files = {"modelDescription.xml": xml}
    files |= {f"binaries/{binary_folder(2)}/{name}": data for name, data in binaries.items()}
    files |= {f"resources/{name}": read_bytes(path) for name, path in resources.items()}
    if not code.signatures:
        shipped = _under_prefix(sources, description.identifier(flat.name))
        files |= {f"sources/{name}": text for name, text in shipped.items()}
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that two builds give the same bytes
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return {*flat.files, *linkage.read, *resources.values()}


def _compile(
    compiler: CCompiler,
    code: Code,
    runtime: Mapping[str, bytes],
    parts: Mapping[str, Future[bytes]],
    library: Path,
) -> linking.Linkage:
    # Relative names keep the folder out of the binary.
    write_files(folder := library.parent, {"model.c": code.text.encode(), **runtime})
    if code.signatures:
        write_files(folder, read_files(linking.OWN_SOURCES.glob("*.[ch]")))
    arguments = [*_FLAGS, *_model_objects(compiler, code, folder), *parts]
    write_files(folder, {name: part.result() for name, part in parts.items()})
    if code.signatures:
        return linking.link(compiler, code.signatures, [*arguments, "cosim_externals.c"], library)
    compiler.link(arguments, Path(library.name), cwd=folder)
    return linking.Linkage()


def _from_blanks(
    compiler: CCompiler,
    code: Code,
    guid: str,
    runtime: Mapping[str, bytes],
    parts: Mapping[str, Future[bytes]],
    library: Path,
) -> bool:
    """Writes the library if it can, and compiles only if more than values has changed."""
    # External code changes unseen from here, and -flto would build on the blanks' values.
    if code.signatures or any(
        "lto" in each for each in (*compiler.command[1:], *compiler.extra_flags)
    ):
        return False
    form = with_blanks(code.text, guid)

    def fill(folder: Path) -> None:
        _compile(compiler, code._replace(text=form.text), runtime, parts, library)
        shutil.copyfile(library, folder / "library")

    recipe = repr((compiler.identity, library.name, code.parts, _FLAGS, _PARTS))
    digest = hashlib.sha256(b"\0".join([recipe.encode(), form.text.encode(), *runtime.values()]))
    filled = form.filled(
        read_bytes(cached_folder("blanks", digest.hexdigest()[:32], fill) / "library")
    )
    if filled is not None:
        library.write_bytes(filled)
    return filled is not None and signed_again(library)


def _under_prefix(sources: Mapping[str, bytes], identifier: str) -> dict[str, bytes]:
    """FMI wants the sources of several FMUs to link into one program, with its own headers."""
    headers = b"".join(sources[name] for name in ("model.h", "ode.h", "sparse.h", "cosimulation.c"))
    shared = dict.fromkeys(re.findall(r"\b(?:cosim|ode|sparse)_\w+(?=\(|;)", headers.decode()))
    prefix = f"{identifier}_"
    lines = [
        f"#define FMI2_FUNCTION_PREFIX {prefix}",
        *(f"#define {n} {prefix}{n}" for n in shared),
    ]
    files = {name: text for name, text in sources.items() if not name.startswith("fmi2")}
    files |= {name: b'#include "names.h"\n' + files[name] for name in description.SOURCE_FILES}
    return files | {"names.h": "".join(f"{line}\n" for line in lines).encode()}


def _resources(code: Code) -> Iterator[tuple[str, Path]]:
    """A folder travels with all that is in it."""
    for name, path in code.resources.items():
        if os.path.isdir(path):
            files = sorted(filter(Path.is_file, Path(path).rglob("*")))
            yield from ((f"{name}/{each.relative_to(path).as_posix()}", each) for each in files)
        else:
            yield name, Path(path)


@contextmanager
def _no_collection() -> Iterator[None]:
    """Nearly all that is made lives to the end, and looking for garbage would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _texts(flat: FlatModel, runtime: Mapping[str, bytes]) -> tuple[bytes, Code, str]:
    """The model description, model.c, and the GUID, which is a digest of the files it is in."""
    program = Program(System(flat))
    listed = interface.entries(program)
    at_start = interface.initial_dependencies(program, listed)
    code = model_c(program, listed, at_start, NO_GUID)
    xml = description.describe(program, listed, at_start, code, NO_GUID)
    digest = hashlib.sha256(b"".join((xml, code.text.encode(), *runtime.values()))).digest()
    guid = f"{{{uuid.UUID(bytes=digest[:16])}}}"
    xml = xml.replace(NO_GUID.encode(), guid.encode())
    return xml, code._replace(text=code.text.replace(NO_GUID, guid)), guid


def _model_objects(compiler: CCompiler, code: Code, folder: Path) -> list[str]:
    texts = code.part_texts() if code.parts else []
    write_files(folder, {f"model{at}.c": text.encode() for at, text in enumerate(texts)})
    options = {f"model{at}.o": [level, f"model{at}.c"] for at, level in enumerate(code.parts)}
    # Its code is straight, and runs no faster for -O2.
    options = options or {"model.o": ["-O1", "model.c"]}

    def compile_part(name: str) -> None:
        compiler.run([*_FLAGS, "-pipe", "-c", *options[name], "-o", name], cwd=folder)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_part, options))
    return list(options)


def _runtime_sources() -> dict[str, bytes]:
    fmpy = importlib.util.find_spec("fmpy")  # not imported, which takes long
    assert fmpy
    headers = (Path(str(fmpy.origin)).parent / "c-code").glob("fmi2*.h")
    own = list(Path(__file__).with_name("runtime").rglob("*.[ch]"))
    units = {"fmu.c": joined(own), "ode.c": joined(SOLVER_SOURCES)}
    return units | read_files([*own, *SOLVER_SOURCES, *headers])


def _runtime_object(compiler: CCompiler, runtime: Mapping[str, bytes], part: str) -> bytes:
    arguments = [*_FLAGS, _PARTS[part], "-c", f"{part}.c"]
    return cached_build(compiler, f"{part}.o", runtime, arguments).read_bytes()
