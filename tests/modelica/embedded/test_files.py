"""What goes into a build, and what comes out."""

# ruff: noqa: E501
import ctypes
import os
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fmpy
import pytest

import cosim
from cosim.fmi.sources import FMI_HEADERS
from cosim.native.toolchain import LIBRARY_SUFFIX, require_compiler
from support.closed_forms import with_all
from support.fmi_calls import simulate

# FMPy's copy of the header ignores the prefix, which the standard's applies.
PREFIXING_HEADER = """#include_next "fmi2Functions.h"
#undef fmi2FullName
#define PASTE(a, b) a ## b
#define JOIN(a, b) PASTE(a, b)
#define fmi2FullName(name) JOIN(FMI2_FUNCTION_PREFIX, name)
"""


def test_a_package_as_omedit_saves_it(tmp_path):
    folder = tmp_path / "Meine Anlagen ä" / "Werk"
    files = {
        "package.mo": 'within ;\npackage Werk "Färberei"\n  annotation(uses(Modelica(version = "4.0.0")));\nend Werk;',
        "package.order": "Teile\nBad",
        "Teile/package.mo": "within Werk;\npackage Teile\n  extends Modelica.Icons.Package;\nend Teile;",
        "Teile/Quelle.mo": """within Werk.Teile;
            block Quelle
              parameter Real 'k 1' = 1 "°C" annotation(Dialog(group = "a)", enable = true));
              Modelica.Blocks.Interfaces.RealOutput y annotation(Placement(visible = true));
            equation
              y = 'k 1'*time; // µ
              annotation(Icon(graphics = {Text(extent = {{-1, 1}, {1, -1}}, textString = "%name")}),
                Documentation(info = "<html>\\"(\\\\</html>"), __OpenModelica_simulationFlags(s = "dassl"));
            end Quelle;""",
        "Bad.mo": """within Werk;
            model Bad
              Teile.Quelle quelle('k 1' = 3) annotation(Placement(transformation(origin = {-2, 4})));
              Modelica.Blocks.Interfaces.RealOutput y /* ) */;
            equation
              connect(quelle.y, y) annotation(Line(points = {{0, 0}}, color = {0, 0, 127}));
            end Bad;""",
    }  # fmt: skip
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n", encoding="utf-8-sig", newline="\r\n")
    assert simulate(cosim.build("Werk.Bad", source=folder, compiler="embedded"))["plant.y"][-1] == 3


def test_two_builds_give_the_same_bytes(tmp_path):
    """In other processes, folders and caches, and with other hashes of strings."""

    def build(seed):
        folder = tmp_path / f"folder{seed}"
        folder.mkdir()
        (folder / "Dynamics.mo").write_text(with_all(Path(__file__).with_name("Dynamics.mo")))
        words = [
            "build",
            "Dynamics.All",
            "--source",
            "Dynamics.mo",
            "--compiler",
            "embedded",
            "--out",
            ".",
        ]
        changes = {"COSIM_CACHE": str(folder / "cache"), "PYTHONHASHSEED": seed}
        subprocess.run(
            [sys.executable, "-m", "cosim", *words],
            cwd=folder,
            env=os.environ | changes,
            check=True,
        )
        return (folder / "Dynamics.All.fmu").read_bytes()

    with ThreadPoolExecutor() as pool:
        first, second = pool.map(build, "12")
    assert first == second


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF symbols with nm")
def test_only_the_fmi_functions_and_the_structure_are_exported(build_text, tmp_path):
    archive = zipfile.ZipFile(build_text("model One output Real y = 1; end One;"))
    binary = archive.extract("binaries/linux64/One.so", tmp_path)
    names = subprocess.check_output(["nm", "-D", "--defined-only", binary], text=True).split()[2::3]
    assert len([name for name in names if name.startswith("fmi2")]) == 44
    assert [name for name in names if not name.startswith(("fmi2", "_"))] == ["cosim_structure_v1"]


def test_the_sources_of_two_fmus_link_into_one_program(build_text, tmp_path):
    """FMI 2.0 has each prefix its functions, and leaves its headers to the importer."""
    files = []
    for name, rate in (("Slow", 1), ("Fast", 2)):
        text = f"model {name} output Real x(start = 0); equation der(x) = {rate}; end {name};"
        zipfile.ZipFile(build_text(text)).extractall(tmp_path / name)
        listed = fmpy.read_model_description(tmp_path / name).buildConfigurations[0]
        files += [f"{name}/sources/{each}" for each in listed.sourceFileSets[0].sourceFiles]
    assert not list(tmp_path.glob("*/sources/fmi2*"))
    library = tmp_path / f"both{LIBRARY_SUFFIX}"
    main = "void Slow_fmi2DoStep(), Fast_fmi2DoStep(); void (*steps[])() = {Slow_fmi2DoStep, Fast_fmi2DoStep};"
    (tmp_path / "main.c").write_text(main)
    (tmp_path / "fmi2Functions.h").write_text(PREFIXING_HEADER)
    require_compiler().link(["-O0", "-I.", f"-I{FMI_HEADERS}", "main.c", *files], library, tmp_path)
    assert ctypes.CDLL(str(library))  # which fails if a name is missing

    shutil.rmtree(tmp_path / "Fast/binaries")
    assert simulate(tmp_path / "Fast")["plant.x"][-1] == pytest.approx(2)
