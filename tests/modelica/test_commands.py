"""`cosim build`, `cosim doctor`, and the choice of the compiler."""

from pathlib import Path

import pytest

import cosim
from cosim.modelica.building import choose_compiler

MODELS = """
package P
  model Part Real x = 1; end Part;
  model Tried Real x = 1; annotation(experiment(StopTime = 1)); end Tried;
  model Whole Part part; Tried tried; end Whole;
  model Broken Real x = typo; end Broken;
  partial model Base end Base;
  function f end f;
end P;
"""


def test_with_no_model_every_plant_is_built_into_fmus(recorder, cli, repository):
    status, printed, _ = cli("build")
    files = (repository / "modelica/ProcessPlants/Plants").glob("*.mo")
    plants = [f.stem for f in files if f.stem != "package" and "\npartial " not in f.read_text()]
    expected = {Path(f"fmus/ProcessPlants.Plants.{name}.fmu") for name in plants}
    assert status == 0
    assert set(Path("fmus").iterdir()) == set(map(Path, printed.split())) == expected


def test_with_a_source_its_models_are_built_and_a_failure_stops_no_other(cli, write):
    source = write("P.mo", MODELS)
    status, _, errors = cli("build", "--source", source, "--out", "o", "--compiler", "embedded")
    assert status == 2
    assert {each.name for each in Path("o").iterdir()} == {"P.Tried.fmu", "P.Whole.fmu"}
    assert "parts of other models: P.Part" in errors
    assert "P.mo:6" in errors
    assert errors.endswith("1 of 3 builds failed: P.Broken\n")


def test_a_file_inside_a_package_builds_only_its_own_models(recorder, cli, write):
    write("L/package.mo", "package L model Other end Other; end L;")
    write("L/Mine.mo", "within L; model Mine end Mine;")
    assert cli("build", "--source", "L/Mine.mo")[:2] == (0, f"{Path('fmus/L.Mine.fmu')}\n")


def test_auto_is_the_variable_then_openmodelica_then_embedded(omc, monkeypatch):
    assert choose_compiler("auto") == "openmodelica"
    monkeypatch.setenv("COSIM_COMPILER", "embedded")
    assert choose_compiler("auto") == "embedded"
    assert choose_compiler("openmodelica") == "openmodelica"
    monkeypatch.delenv("COSIM_COMPILER")
    omc.program.unlink()
    assert choose_compiler("auto") == "embedded"


def test_a_misspelt_compiler_is_refused(monkeypatch):
    with pytest.raises(cosim.InputError, match="Did you mean 'embedded'"):
        cosim.build("M", compiler="embeded")
    monkeypatch.setenv("COSIM_COMPILER", "openmodelika")
    with pytest.raises(cosim.InputError, match=r"COSIM_COMPILER.*'openmodelica'"):
        cosim.build("M")


def line_on(subject, report):
    return next(line for line in report.splitlines() if line[8:].startswith(subject))


def test_doctor_says_what_to_do_about_what_is_absent(bare_machine, cli):
    status, report, _ = cli("doctor")
    assert status == 0
    assert line_on("C compiler", report).startswith("ok")
    assert line_on("Builds use", report).endswith("embedded")
    assert line_on("OpenModelica", report).startswith("absent")
    assert "set OPENMODELICAHOME" in report
    assert line_on("Standard Library", report).startswith("absent")


def test_doctor_lists_what_it_finds(omc, cli, write, monkeypatch):
    write("libs/Modelica 4.1.0/package.mo", "")
    monkeypatch.setenv("MODELICAPATH", str(write("libs/Pumps 2.0.mo", "").parent))
    report = cli("doctor")[1]
    assert f"1.99.0 at {omc.program}" in line_on("OpenModelica", report)
    assert line_on("Standard Library", report).endswith("Modelica 4.1.0")
    assert line_on("Other libraries", report).endswith("Pumps 2.0")


def test_doctor_fails_where_nothing_can_be_built(bare_machine, cli, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    status, report, _ = cli("doctor")
    assert status == 1
    assert "no-such-compiler" in line_on("C compiler", report)
