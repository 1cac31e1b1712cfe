"""The C is clean under the compiler's warnings and under its sanitizers."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from cosim.native.toolchain import C_SOURCES, require_compiler
from support.closed_forms import with_all

HERE = Path(__file__).parent
STRICT = ("-std=c99", "-Wall", "-Wextra", "-Wshadow", "-Werror")


@pytest.mark.parametrize("package", ["Language", "Dynamics"])
def test_the_sources_of_an_fmu_compile_on_their_own(build_text, tmp_path, package):
    path = build_text(with_all(HERE / f"{package}.mo"), f"{package}.All")
    zipfile.ZipFile(path).extractall(tmp_path)
    require_compiler().link(
        [*STRICT, "model.c", "fmu.c", "ode.c"], tmp_path / "rebuilt", tmp_path / "sources"
    )
    assert b"fmi2DoStep" in (tmp_path / "rebuilt").read_bytes()


def test_the_kernel_compiles_without_warnings(tmp_path):
    arguments = [*STRICT[1:], "-c", C_SOURCES / "kernel.c", "-o", tmp_path / "kernel.o"]
    assert require_compiler().run(arguments) == ""


@pytest.mark.skipif(sys.platform != "linux", reason="the sanitizer is preloaded as Linux does it")
def test_the_runtime_and_the_kernel_under_sanitizers(tmp_path):
    library = Path(require_compiler().run(["-print-file-name=libasan.so"]))
    if not library.is_file():
        pytest.skip("the C compiler has no libasan.so")
    changes = {
        "COSIM_CFLAGS": "-O1 -fsanitize=address,undefined -fno-sanitize-recover=all",
        "COSIM_CACHE": str(tmp_path),
        "LD_PRELOAD": str(library),
        "ASAN_OPTIONS": "detect_leaks=0",  # Python never frees all
    }
    tests = ["test_runtime.py", "test_delay.py", "test_closed_forms.py::test_in_our_master"]
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-qx",
            "--capture=sys",
            "-p",
            "no:cacheprovider",
            "-k",
            "not Language",
            *tests,
        ],
        cwd=HERE,
        env=os.environ | changes,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    (kernel,) = tmp_path.glob("native/kernel-*/kernel.so")
    assert b"__asan_init" in kernel.read_bytes()
