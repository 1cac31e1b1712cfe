"""Finding the C compiler, and compiling with it into the cache."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import BuildError
from cosim.files import cached_folder

C_SOURCES = Path(__file__).parent / "c"
SOLVER_SOURCES = sorted((C_SOURCES / "solver").glob("*.[ch]"))
LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
NO_COMPILER = (
    "no C compiler was found. Install one (gcc or clang), set CC, or install cosim's `zig` extra."
)
# No fused multiply-add, so that results are the same on every processor.
_FLAGS = ("-O2", "-ffp-contract=off", "-fno-math-errno") + (
    () if sys.platform == "win32" else ("-fPIC",)
)


@dataclass(frozen=True)
class CCompiler:
    """A compiler that takes gcc's options. `extra_flags` is `$COSIM_CFLAGS`."""

    command: tuple[str, ...]
    program: Path
    extra_flags: tuple[str, ...]

    @property
    def identity(self) -> str:
        """Changes whenever the output may. It costs no process start, unlike `--version`."""
        stat = self.program.stat()
        machine = (sys.platform, platform.machine())
        return repr((self.command, _FLAGS, self.extra_flags, stat.st_size, stat.st_mtime, machine))

    def run(self, arguments: Sequence[str | Path], cwd: Path | None = None) -> str:
        """Run the compiler with the standard flags, and return what it printed."""
        command = [*self.command, *_FLAGS, *map(str, arguments), *self.extra_flags]
        try:
            done = subprocess.run(command, cwd=cwd, capture_output=True, check=False)
        except OSError as error:
            raise BuildError(f"cannot run the C compiler {self.program}: {error}") from None
        log = (done.stdout + done.stderr).decode(errors="replace").strip()
        if done.returncode:
            raise BuildError(f"the C compiler failed: {shlex.join(command)}\n{log}")
        return log

    def link(self, arguments: Sequence[str | Path], output: Path, cwd: Path | None = None) -> None:
        """Build a shared library from sources, objects and flags."""
        self.run(["-shared", *arguments, "-o", output, "-lm"], cwd)


def find_compiler() -> CCompiler | None:
    """`$CC`, else the system's compiler, else the one in the `ziglang` wheel."""
    flags = _split(os.environ.get("COSIM_CFLAGS", ""))
    if chosen := os.environ.get("CC", "").strip():
        command = (chosen,) if shutil.which(chosen) else _split(chosen)
        program = shutil.which(command[0])
        return CCompiler((program, *command[1:]), Path(program), flags) if program else None
    for name in ("cc", "gcc", "clang"):
        if program := shutil.which(name):
            return CCompiler((program,), Path(program), flags)
    zig = importlib.util.find_spec("ziglang")
    if zig and zig.origin:
        return CCompiler((sys.executable, "-m", "ziglang", "cc"), Path(zig.origin), flags)
    return None


def require_compiler() -> CCompiler:
    if compiler := find_compiler():
        return compiler
    if chosen := os.environ.get("CC", "").strip():
        raise BuildError(f"CC is set to {chosen!r}, which is not a program. Correct or unset it.")
    raise BuildError(NO_COMPILER)


def joined(files: Iterable[Path]) -> bytes:
    """One translation unit of the .c files among `files`, so that calls between them are inlined.

    Each of them also compiles by itself: see c/solver/common.h.
    """
    names = sorted(file.name for file in files if file.suffix == ".c")
    return "".join(["#define COSIM_JOINED\n", *(f'#include "{n}"\n' for n in names)]).encode()


def cached_build(
    compiler: CCompiler, output: str, files: Mapping[str, bytes], arguments: Sequence[str]
) -> Path:
    """The file `output`, which `arguments` make in a folder that holds `files`."""

    def fill(folder: Path) -> None:
        write_files(folder, files)
        compiler.run([*arguments, "-o", output], folder)

    digest = hashlib.sha256(f"{compiler.identity}{arguments}".encode() + b"".join(files.values()))
    key = f"{Path(output).stem}-{digest.hexdigest()[:24]}"
    return cached_folder("native", key, fill) / output


def cached_library(compiler: CCompiler, name: str, sources: Sequence[Path]) -> Path:
    files = {"all.c": joined(sources), **read_files(sources)}
    return cached_build(compiler, name + LIBRARY_SUFFIX, files, ["-shared", "all.c", "-lm"])


def read_files(files: Iterable[Path]) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in sorted(files, key=lambda file: file.name)}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        (folder / name).write_bytes(data)


def _split(text: str) -> tuple[str, ...]:
    return tuple(shlex.split(text, posix=os.name != "nt"))
