"""Which files and libraries a build is given."""

import os

import pytest

import cosim


@pytest.fixture
def package(write):
    write("my plants/Lib/package.mo", "within ;\npackage Lib\nend Lib;")
    write("my plants/Lib/Sub/package.mo", "within Lib;\npackage Sub\nend Sub;")
    text = '\ufeff// model Decoy\r\nwithin Lib.Sub;\r\nmodel Tank "Kühler; end Tank;"\r\nend Tank;'
    return write("my plants/Lib/Sub/Tank.mo", text).parent.parent


@pytest.mark.parametrize("part", ["..", ".", "package.mo", "Sub", "Sub/package.mo", "Sub/Tank.mo"])
def test_any_part_of_a_package_stands_for_the_whole(recorder, package, part):
    cosim.build("Lib.Sub.Tank", package / part)
    assert recorder.requests[0].sources == (package,)


def test_a_file_is_known_by_its_classes_not_its_name(recorder, write):
    source = write("draft 2.mo", "model A end A;\nmodel B end B;")
    cosim.build("B", source)
    assert recorder.requests[0].sources == (source,)


def test_a_folder_gives_the_files_needed_and_no_broken_neighbour(recorder, write, tmp_path):
    plant = write("src/Plant.mo", "model Plant Pipe pipe; /* Broken */ end Plant;")
    pipe = write("src/Pipe.mo", "model Pipe end Pipe;")
    write("src/Broken.mo", "model Broken (")
    cosim.build("Plant", tmp_path / "src")
    assert recorder.requests[0].sources == (plant, pipe)


def test_a_users_copy_of_our_library_takes_its_place(recorder, write):
    own = write("ProcessPlants.mo", "package ProcessPlants model M end M; end ProcessPlants;")
    cosim.build("ProcessPlants.M", own)
    assert recorder.requests[0].sources == (own,)


def test_our_library_is_there_for_a_users_model(recorder, write):
    cosim.build("M", write("M.mo", "model M extends ProcessPlants.Plants.ThreeTank; end M;"))
    assert [path.name for path in recorder.requests[0].sources] == ["M.mo", "ProcessPlants"]


@pytest.mark.parametrize(
    ("files", "source", "message"),
    [
        ({"Tank.mo": ""}, "Tnak.mo", "does not exist. Did you mean 'Tank.mo'"),
        ({"a.txt": ""}, "a.txt", "neither a .mo file nor a folder"),
        ({"M.MO": "model M end M;"}, "M.MO", "upper case.*Rename it to M.mo"),
        ({"d/M.MO": "model M end M;"}, "d", "upper case.*Rename it to M.mo"),
        ({"d/a.txt": ""}, "d", "holds no .mo file"),
        ({"M.mo": "within Lib; model M end M;"}, "M.mo", "`within Lib;`.*no package.mo"),
        ({"d/a.mo": "model M end M;", "d/b.mo": "model M end M;"}, "d", "M is defined twice"),
    ],
)
def test_a_wrong_source_is_explained(recorder, write, tmp_path, files, source, message):
    for name, text in files.items():
        write(name, text)
    with pytest.raises(cosim.InputError, match=message):
        cosim.build("M", tmp_path / source)


@pytest.fixture
def installed(write, tmp_path, monkeypatch):
    for version in ("3.2.3", "4.0.0+maint.om", "4.1.0"):
        uses = f'annotation(uses(Complex(version="{version[:5]}")));'
        write(f"libs/Modelica {version}/package.mo", f"package Modelica {uses} end Modelica;")
        write(f"libs/Complex {version}.mo", "record Complex end Complex;")
    write("libs/Pumps 2.0/package.mo", "package Pumps model P Seals.S s; end P; end Pumps;")
    write("more/Seals.mo", "package Seals model S end S; end Seals;")
    write("more/Unused.mo", "package Unused end Unused;")
    folders = [str(tmp_path / name) for name in ("missing", "libs", "more")]
    monkeypatch.setenv("MODELICAPATH", os.pathsep.join(folders))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('Modelica.Units.SI.Length x "Modelica.Blocks"; extends Modelica.Icons.Example;', []),
        ("import Modelica.Units.SI; SI.Length x;", []),
        ('annotation(uses(Modelica(version="4.0.0"), Pumps(version="2.0")));', []),
        ("import Modelica.*;", ["Modelica 4.1.0", "Complex 4.1.0.mo"]),
        ("Pumps.P p;", ["Pumps 2.0", "Seals.mo"]),
        ("Modelica.Blocks.Sources.Step s;", ["Modelica 4.1.0", "Complex 4.1.0.mo"]),
        ("Real x = Modelica.Units.Conversions.to_degC(1);", ["Modelica 4.1.0", "Complex 4.1.0.mo"]),
        ("Modelica.Units.SI.PressureSlope x;", ["Modelica 4.1.0", "Complex 4.1.0.mo"]),
        (
            'Modelica.Blocks.Sources.Step s; annotation(uses(Modelica(version="4.0.0")));',
            ["Modelica 4.0.0+maint.om", "Complex 4.0.0+maint.om.mo"],
        ),
    ],
)
def test_only_the_libraries_named_are_loaded(recorder, installed, write, body, expected):
    cosim.build("M", write("M.mo", f"model M {body} end M;"))
    assert recorder.library_names == expected
    assert recorder.requests[0].has_full_msl == any("Modelica" in name for name in expected)


@pytest.mark.parametrize("given", ["own", "own/Pumps", "own/Pumps/package.mo"])
def test_a_library_given_comes_before_those_installed(recorder, installed, write, tmp_path, given):
    own = write("own/Pumps/package.mo", "package Pumps model P end P; end Pumps;").parent
    cosim.build("Pumps.P", libraries=[tmp_path / given])
    assert recorder.requests[0].libraries == (own,)


def test_our_plants_leave_an_installed_msl_alone(recorder, installed):
    cosim.build("ProcessPlants.Plants.ThreeTank")
    assert recorder.library_names == []


def test_the_msl_that_omedit_installed_is_found(recorder, write):
    folder = "home/.openmodelica/libraries/Modelica 4.0.0+maint.om"
    write(f"{folder}/package.mo", "package Modelica model M end M; end Modelica;")
    cosim.build("Modelica.M")
    assert recorder.library_names == ["Modelica 4.0.0+maint.om"]


def test_a_missing_msl_is_named_as_the_cause(write, bare_machine):
    source = write("M.mo", "model M\n  Modelica.Blocks.Sources.Step s;\nend M;")
    with pytest.raises(cosim.BuildError, match=r"(?s)M\.mo:2.*MODELICAPATH"):
        cosim.build("M", source)


@pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
def test_a_package_and_a_library_as_omedit_saves_them_build_and_run(write, tmp_path, compiler):
    write("a b/Parts 1.0/package.mo", "package Parts constant Real k = 2; end Parts;")
    write("ü/Site/package.mo", '\ufeffwithin ;\r\npackage Site "Süd"\r\nend Site;')
    write("ü/Site/package.order", "Ramp\r\n")
    source = write(
        "ü/Site/Ramp.mo",
        "within Site;\r\nmodel Ramp\r\n  output Modelica.Units.SI.Length y(start=0, fixed=true);"
        "\r\nequation\r\n  der(y) = Parts.k*Modelica.Constants.pi;\r\nend Ramp;",
    )
    system = cosim.System()
    fmu = cosim.build("Site.Ramp", source, compiler, libraries=tmp_path / "a b")
    system.add("p", cosim.FMU(fmu))
    assert system.simulate(stop=1, step=1)["p.y"][-1] == pytest.approx(6.283185307)
