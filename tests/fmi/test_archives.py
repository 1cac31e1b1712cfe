"""FMU files that are unusual, damaged or hostile."""

import math
import shutil
import sys
import zipfile

import pytest

import cosim
from cosim import archives
from cosim.native.toolchain import LIBRARY_SUFFIX, require_compiler
from support.probe import SOURCE, probe
from support.systems import alone
from support.tiny import tiny


def final_x(path):
    return alone(path).simulate(stop=1, step=1)["plant.x"][-1]


def repacked(tmp_path, **entries):
    path = shutil.copy(probe(), tmp_path / "odd.fmu")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return path


def test_a_source_only_fmu_is_compiled():
    assert final_x(probe(binary=None, sources=True)) == pytest.approx(1 - 1 / math.e)


def test_a_missing_binary_names_the_platforms_present():
    with pytest.raises(
        cosim.InputError, match=r"no binary probe.* \(platforms: vax32\), and no sou"
    ):
        final_x(probe(binary="vax32/probe"))


def test_a_missing_shared_library_is_named(tmp_path, monkeypatch):
    name = f"libvendor{LIBRARY_SUFFIX}"
    (vendor := tmp_path / "vendor").mkdir()
    (vendor / "one.c").write_text("int one(void) { return 1; }")
    require_compiler().link(["one.c"], name, vendor)
    flags = ("-Wl,--no-as-needed",) if sys.platform == "linux" else ()
    flags += (str(vendor / name),)
    fmu = tiny("m->y = one()", top="int one(void);", flags=flags)
    (vendor / name).unlink()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cosim.InputError, match=f"cannot load .*{name}"):
        final_x(fmu)
    assert tmp_path.samefile(".")


def test_a_library_with_another_name_warns_and_runs():
    with pytest.warns(cosim.CosimWarning, match="its library is named other"):
        assert final_x(probe(binary="{platform}/other")) == pytest.approx(1 - 1 / math.e)


def test_a_harmless_breach_of_the_schema_warns_and_runs():
    with pytest.warns(cosim.CosimWarning, match="breaks the FMI standard.*colour"):
        assert final_x(probe(edits=[('guid="2"', 'guid="2" colour="red"')])) == pytest.approx(
            1 - 1 / math.e
        )


def test_an_fmu_that_allows_one_instance_can_be_used_twice():
    once = (" canHandle", ' canBeInstantiatedOnlyOncePerProcess="true" canHandle')
    fmu = probe(edits=[once], flags=("-DSINGLE_INSTANCE",))
    system = cosim.System()
    for name, x0 in (("a", 1), ("b", 2)):
        system.add(name, cosim.FMU(fmu, {"x0": x0}))
    result = system.simulate(stop=1, step=1)
    assert [result["a.x"][-1], result["b.x"][-1]] == pytest.approx([1, 1 + 1 / math.e])


def test_a_replaced_file_is_read_again(tmp_path):
    system = alone(shutil.copy(probe(2), tmp_path / "plant.fmu"))
    assert "plant.Integer_out" in system.simulate(stop=1, step=1)
    shutil.copy(probe(3), tmp_path / "plant.fmu")
    assert "plant.Int8_out" in system.simulate(stop=1, step=1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda data: data[: len(data) // 2], "truncated or damaged"),
        (lambda data: data[:200] + bytes(50) + data[250:], "truncated or damaged"),
        (lambda data: b"model Lag end Lag;", "not a zip archive"),
        (lambda data: b"", "not a zip archive"),
        (lambda data: b"PK\x05\x06" + bytes(18), "modelDescription.xml is missing"),
    ],
)
def test_a_damaged_file_is_refused(cli, tmp_path, content, message):
    (tmp_path / "bad.fmu").write_bytes(content(probe().read_bytes()))
    status, _, error = cli("run", "bad.fmu")
    assert status == 2
    assert message in error


@pytest.mark.parametrize("name", ["../escaped", "a/../../escaped", "..\\escaped", "C:escaped"])
def test_a_path_that_leaves_the_folder_is_refused(tmp_path, monkeypatch, name):
    fmu = repacked(tmp_path, **{name: "x"})
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    with pytest.raises(cosim.InputError, match="leaves its folder"):
        cosim.FMU(fmu)
    assert not list((tmp_path / "cache" / "unpacked").iterdir())


def test_xml_entities_are_refused():
    start = "<fmiModelDescription"
    doctype = '<!DOCTYPE x [<!ENTITY name "probe">]>'
    with pytest.raises(cosim.InputError, match="XML entities are not accepted"):
        cosim.FMU(
            probe(edits=[(start + " ", f"{doctype}{start} "), ('"probe" guid', '"&name;" guid')])
        )


def test_sizes_past_the_limits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(cosim.InputError, match=r"unpacks to .* the limit is"):
        cosim.FMU(repacked(tmp_path, zeros=bytes(2 << 20)))
    with pytest.raises(cosim.InputError, match="a has 1000000000 elements"):
        cosim.FMU(probe(3, edits=[('start="3" max="8"', 'start="1000000000"')]))


@pytest.mark.parametrize("edit", [("<ModelVariables>", "<ModelVariables"), ('"2.0"', '"7.0"')])
def test_an_unreadable_description_is_bad_input(edit):
    with pytest.raises(cosim.InputError, match=r"modelDescription\.xml"):
        cosim.FMU(probe(edits=[edit]))


def sources_of_version_3(tmp_path, build):
    path = tmp_path / "source.fmu"
    with zipfile.ZipFile(probe(3)) as old, zipfile.ZipFile(path, "w") as new:
        new.writestr("modelDescription.xml", old.read("modelDescription.xml"))
        new.writestr("sources/main.c", f"#define FMI_VERSION 3\n{SOURCE.read_text()}")
        new.writestr("sources/buildDescription.xml", build)
    return path


BUILD = """<fmiBuildDescription fmiVersion="3.0"><BuildConfiguration modelIdentifier="probe">
<SourceFileSet><SourceFile name="{}"/></SourceFileSet></BuildConfiguration></fmiBuildDescription>"""


def test_fmi_3_is_compiled_from_its_build_description(tmp_path):
    path = sources_of_version_3(tmp_path, BUILD.format("main.c"))
    assert final_x(path) == pytest.approx(1 - 1 / math.e)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        ('<!DOCTYPE x [<!ENTITY m "main.c">]>' + BUILD.format("&m;"), "entities"),
        (BUILD.format("../../other.c"), "leaves the FMU"),
        (BUILD.format("/other.c"), "leaves the FMU"),
        (BUILD[:50], "buildDescription.xml is not well-formed"),
    ],
)
def test_a_bad_build_description_is_refused(tmp_path, build, message):
    with pytest.raises(cosim.InputError, match=message):
        final_x(sources_of_version_3(tmp_path, build))


def test_a_misnamed_library_of_fmi_3_is_used():
    with pytest.warns(cosim.CosimWarning, match="is named other"):
        assert final_x(probe(3, binary="{platform}/other")) == pytest.approx(1 - 1 / math.e)


def test_openmodelica_with_co_simulation_alone_gets_a_warning():
    exchange = '<ModelExchange modelIdentifier="probe"><SourceFiles><File name="main.c"/>'
    edits = [
        ('guid="2"', 'guid="2" generationTool="OpenModelica"'),
        (f"{exchange}</SourceFiles></ModelExchange>", ""),
    ]
    with pytest.warns(cosim.CosimWarning, match="one Euler step"):
        cosim.FMU(probe(edits=edits))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (' modelIdentifier="probe"', "", "modelIdentifier is missing"),
        ('Indicators="1"', 'Indicators="-1"', "-1 event indicators"),
        (' derivative="2"', "", "no model-exchange"),
    ],
)
@pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
def test_a_description_that_would_mislead_the_solver_is_refused(old, new, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.FMU(probe(edits=[(old, new)]), solver="native")
