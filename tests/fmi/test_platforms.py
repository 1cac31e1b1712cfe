"""Choosing among an FMU's binaries and sources."""

import ctypes
import os
import struct
import sys
import zipfile

import fmpy
import pytest

import cosim
from cosim.fmi.archive import open_archive
from cosim.fmi.binaries import find_binary
from cosim.native import toolchain
from cosim.native.symbols import Symbols, imported_libraries, symbol_table
from cosim.native.toolchain import LIBRARY_SUFFIX, binary_folder
from support.probe import SOURCE, probe
from support.real_fmus import real_fmu
from support.systems import alone
from support.tiny import tiny


def elf(machine):
    return b"\x7fELF".ljust(18, b"\0") + struct.pack("<H", machine)


X86, ARM = elf(62), elf(183)


@pytest.mark.parametrize(
    ("in_old_folder", "in_own_folder", "expected"),
    [(X86, ARM, "own"), (ARM, None, "old"), (X86, None, None)],
)
def test_on_arm_no_x86_binary_is_chosen(monkeypatch, in_old_folder, in_own_folder, expected):
    monkeypatch.setattr(toolchain, "_processor", lambda: "aarch64")
    monkeypatch.setattr(fmpy, "platform_tuple", binary_folder(3))
    assert binary_folder(2).startswith("aarch64-")
    folders = {"old": fmpy.platform, "own": binary_folder(2)}
    contents = zip(folders.values(), (in_old_folder, in_own_folder), strict=True)
    files = {f"binaries/{name}/tiny{LIBRARY_SUFFIX}": data for name, data in contents if data}
    archive = open_archive(tiny(files=files, binary=False))
    found = find_binary(archive.folder, archive.description, "co-simulation", "", archive.digest)
    assert found.parent.name == folders[expected] if expected else "native" in found.parts


def repacked(tmp_path, description, files):
    with zipfile.ZipFile(tmp_path / "sources.fmu", "w") as archive:
        for name, content in {"modelDescription.xml": description, **files}.items():
            archive.writestr(name, content)
    return tmp_path / "sources.fmu"


def description_of(fmu):
    return zipfile.ZipFile(fmu).read("modelDescription.xml")


@pytest.mark.parametrize("right", [f'platform="{binary_folder(3)}"', ""])
def test_the_build_configuration_of_this_platform_is_used(tmp_path, right):
    configurations = "".join(
        f'<BuildConfiguration modelIdentifier="probe" {platform}><SourceFileSet>'
        f'<SourceFile name="{file}"/></SourceFileSet></BuildConfiguration>'
        for platform, file in (('platform="ppc32-vxworks"', "other.c"), (right, "main.c"))
    )
    files = {
        "sources/other.c": "#error",
        "sources/main.c": f"#define FMI_VERSION 3\n{SOURCE.read_text()}",
        "sources/buildDescription.xml": '<fmiBuildDescription fmiVersion="3.0">'
        f"{configurations}</fmiBuildDescription>",
    }
    fmu = repacked(tmp_path, description_of(probe(3)), files)
    assert alone(fmu, {"x0": 4}).simulate(1, 1)["plant.x"][0] == 4


@pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
def test_the_solvers_that_openmodelica_brings_unlisted_are_compiled_too():
    files = {"sources/external_solvers/dscal.c": "void dscal_(double *y) { *y = 2; }"}
    code = {"start": "dscal_(&m->y)", "top": "void dscal_(double *);"}
    fmu = tiny(**code, files=files, tool="OpenModelica Compiler v1.16.0", binary=False)
    assert alone(fmu).simulate(1, 1)["plant.y"][0] == 2


@pytest.mark.parametrize(("version", "place"), [(1, "modelDescription"), (3, "buildDescription")])
def test_unlisted_sources_are_named_as_such(tmp_path, version, place):
    fmu = repacked(tmp_path, description_of(probe(version)), {"sources/deep/main.c": ""})
    with pytest.raises(cosim.InputError, match=f"has sources, but does not list them in .*{place}"):
        alone(fmu).simulate(1, 1)


@pytest.mark.parametrize("runtime", ["ucrt64", "mingw64"])
@pytest.mark.parametrize("told", [True, False])
def test_the_compiler_that_openmodelica_ships_is_found(tmp_path, monkeypatch, runtime, told):
    home = tmp_path / "Program Files/OpenModelica1.25.0-64bit"
    gcc = home / "tools/msys" / runtime / "bin/gcc.exe"
    gcc.parent.mkdir(parents=True)
    gcc.touch()
    for name in ("CC", "OPENMODELICAHOME", "PROGRAMFILES", "OMDEV"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(
        *(("OPENMODELICAHOME", str(home)) if told else ("PROGRAMFILES", str(home.parent)))
    )
    monkeypatch.setenv("PATH", os.devnull)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    monkeypatch.setattr(toolchain.shutil, "which", {"clang": "for-visual-studio"}.get)
    monkeypatch.setattr(sys, "platform", "win32")
    compiler = toolchain.find_compiler()
    assert (compiler.program, compiler.off_the_path) == (gcc, True)


def test_a_dll_shows_its_imports_and_the_symbols_that_it_does_not_export():
    fmu = real_fmu("MassSpringSystem", "win64")
    dll = zipfile.ZipFile(fmu).read("binaries/win64/MassSpringSystem.dll")
    assert list(imported_libraries(dll)) == ["KERNEL32.dll", "msvcrt.dll"]
    assert list(imported_libraries(dll[:1000])) == []
    symbols = symbol_table(dll)
    # As binutils' nm lists them, less the image base. Only the first is exported.
    expected = {b"omc_assert": 0x6C498360, b"messageFunction": 0x6C4986F8}
    expected |= {b"allocRingBuffer": 0x6C452730, b"_pthread_tls": 0x6C498288}
    assert {name: symbols[name] + 0x6C440000 for name in expected} == expected


def test_globals_are_found_in_a_library_that_marks_its_exports(tmp_path):
    mark = "__declspec(dllexport)" if sys.platform == "win32" else ""
    source = f"int n = 7, a_longer_name = 8; {mark} int sum(void) {{ return n + a_longer_name; }}"
    (tmp_path / "a.c").write_text(source)
    toolchain.require_compiler().link(["a.c"], tmp_path / f"a{LIBRARY_SUFFIX}", tmp_path)
    library = ctypes.CDLL(str(tmp_path / f"a{LIBRARY_SUFFIX}"))
    symbols = Symbols(library)
    ctypes.c_int.from_address(symbols.address("n")).value += 10
    ctypes.c_int.from_address(symbols.address("a_longer_name")).value += 100
    assert (library.sum(), symbols.address("absent")) == (125, None)


def test_a_library_needs_nothing_from_the_folder_of_its_compiler():
    # With MinGW, a variable for each thread is kept by libgcc and libwinpthread.
    fmu = tiny("m->y = ++count", top="static _Thread_local int count = 2;")
    assert alone(fmu).simulate(1, 1)["plant.y"][0] == 3
