"""What goes into a build, and what comes out."""

# ruff: noqa: E501
import os
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import cosim
from support.closed_forms import with_all
from support.fmi_calls import simulate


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
def test_only_the_fmi_functions_are_exported(build_text, tmp_path):
    archive = zipfile.ZipFile(build_text("model One output Real y = 1; end One;"))
    binary = archive.extract("binaries/linux64/One.so", tmp_path)
    names = subprocess.check_output(["nm", "-D", "--defined-only", binary], text=True).split()[2::3]
    assert len([name for name in names if name.startswith("fmi2")]) == 44
    assert [name for name in names if not name.startswith(("fmi2", "_"))] == []
