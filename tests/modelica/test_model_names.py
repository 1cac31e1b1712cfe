"""Names are judged before any compiler runs, so all compilers give the same message."""

import pytest

import cosim

LIBRARY = """
package Lib
  extends Modelica.Icons.Package;
  model Heater
    Real x[2];
  equation
    if true then x[end] = 1; end if;
  end Heater;
  partial model Base end Base;
  model Short = Heater;
  operator record Pair end Pair;
  package Open extends Lib; end Open;
end Lib;
"""


@pytest.mark.parametrize("name", ["Lib.Heatre", "lib.heater", "Heater", "Haeter", "Lbi.Heater"])
def test_a_misspelt_model_gets_the_nearest_name(recorder, write, name):
    with pytest.raises(cosim.InputError, match=r"Did you mean 'Lib\.Heater'\?"):
        cosim.build(name, write("Lib.mo", LIBRARY))
    assert not recorder.requests


@pytest.mark.parametrize(
    "name", ["ThreeTank", "ProcessPlants.Plants.ThreeTanks", "ProcesPlants.Plants.ThreeTank"]
)
def test_a_misspelt_plant_on_the_command_line(cli, compiler, name):
    status, _, errors = cli("build", name, "--compiler", compiler)
    assert status == 2
    assert errors.endswith("Did you mean 'ProcessPlants.Plants.ThreeTank'?\n")


@pytest.mark.parametrize(
    ("name", "message"),
    [("Lib", "is a package.*Lib.Heater"), ("Lib.Base", "partial model"), ("Lib.Pair", "a record")],
)
def test_a_class_that_is_no_model_is_refused(recorder, write, name, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.build(name, write("Lib.mo", LIBRARY))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Lib.Short", LIBRARY),
        ("Lib.Open.Heater", LIBRARY),
        ("Lib.Short", LIBRARY.replace("end Heater;", "")),
        ("Lib.Heater", "pakage Lib"),
    ],
)
def test_what_is_in_doubt_is_left_to_the_compiler(recorder, write, name, text):
    cosim.build(name, write("Lib.mo", text))
    assert recorder.requests[0].model == name


@pytest.mark.parametrize(
    "name",
    ["", "../M", "/tmp/M", "a\\b", "M); system(1", "M\n", "'a b'", "M.", "$(id)", "Ü", "M" * 300,
     "M.mo", None],
)  # fmt: skip
def test_only_a_plain_name_gets_near_a_path_or_a_script(recorder, write, tmp_path, name):
    with pytest.raises(cosim.InputError, match="is not the name of a model"):
        cosim.build(name, write("M.mo", "model M end M;"), out=tmp_path / "out")
    assert [each.name for each in tmp_path.iterdir()] == ["M.mo"]
