"""At t = 1 s the ramp gives 1 bar, and a gain gives k*u + bias in Pa."""

import io
import zipfile

import pytest

import cosim
from cosim.scenario.ssp import read_ssp
from support.ssp_text import (
    UNCONVERTED,
    binding,
    component,
    connection,
    connector,
    entry,
    linear,
    ssd,
    ssm,
    ssv,
    system,
    table,
)  # fmt: skip

pytestmark = pytest.mark.filterwarnings("error::cosim.CosimWarning")
RAMP, GAIN = component("r", "Ramp"), component("g", "Gain")


def final(path, signal):
    return cosim.load_scenario(path).run()[signal][-1]


def parameters(path, name="g"):
    return read_ssp(path)["components"][name]["parameters"]


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("link", "expected"),
    [
        (connection("r:p", "g:u"), 1e5),
        (connection("g:u", "r:p"), 1e5),
        (connection("r:p", "g:u", linear(2, 3)), 2e5 + 3),
        (connection("g:u", "r:p", linear(2, 3)), 2e5 + 3),
        (connection("r:p", "g:u", linear(2, 3), UNCONVERTED), 5),
    ],
)
def test_units_are_converted_before_the_transformation(package, link, expected, version):
    assert final(package(ssd(RAMP, GAIN, link, version=version)), "g.y") == pytest.approx(expected)


def wrapped_gain(unit):
    ports = connector("in", "input", unit), connector("out", "output")
    links = connection("in", "g:u", linear(3, 1)), connection("g:y", "out", linear(1, 4))
    return system("box", *ports, GAIN, *links)


@pytest.mark.parametrize(("unit", "inside"), [("kPa", (200 + 5) * 1e3), (None, 2e5 + 5)])
def test_a_signal_passes_through_nested_systems(package, unit, inside):
    """SSP gives a system's connector without a unit that of the underlying one: Pa."""
    links = connection("r:p", "box:in", linear(2, 5)), connection("box:out", "g:u")
    path = package(ssd(RAMP, GAIN, wrapped_gain(unit), *links))
    assert final(path, "box.g.y") == pytest.approx(3 * inside + 1)
    assert final(path, "g.y") == pytest.approx(3 * inside + 1 + 4)


def test_a_boolean_can_be_inverted_on_its_way(package):
    link = connection("r:high", "g:open", table("Boolean", ("true", "false"), ("false", "true")))
    assert list(cosim.load_scenario(package(ssd(RAMP, GAIN, link))).run()["g.open"][:3]) == [
        1,
        1,
        0,
    ]


def test_higher_and_later_bindings_win(package):
    gain = component("g", "Gain", binding({"k": 1, "bias": 1, "T": 1}), binding({"T": 2}))
    box = system("box", binding({"k": 3, "bias": 3}, attributes='prefix="g."'), gain)
    path = package(ssd(box, binding(attributes='source="my%20values.ssv"')),
                   {"my values.ssv": ssv({"box.g.k": 4})})  # fmt: skip
    assert parameters(path, "box.g") == {"k": 4, "bias": 3, "T": 2}


def test_values_of_each_type_reach_the_fmu(package):
    units = '<ssv:Units><ssc:Unit name="own"><ssc:BaseUnit kg="1" m="-1" s="-2" factor="7"/>'
    values = {
        "T": 'Float64 value="25" unit="degC"',
        "bias": 'Real value="2" unit="own"',
        "n": 'Int8 value="-3"',
        "inverted": 'Boolean value="1"',
        "mode": 'Enumeration value="fast"',
        "u": 'Real value="2" unit="[kPa]"',
    }
    bound = binding(values, rest=f"{units}</ssc:Unit></ssv:Units>")
    result = cosim.load_scenario(package(ssd(component("g", "Gain", bound)))).run(record=["g.*"])
    assert [result[f"g.{name}"][-1] for name in values] == pytest.approx(
        [298.15, 14, -3, 1, 3, 2e3]
    )


@pytest.mark.parametrize("inline", [True, False])
def test_a_mapping_renames_transforms_and_drops_the_rest(package, inline):
    mapping = ssm(
        entry("a", "g.bias", linear(2, 1)),
        entry("a", "g.T", attributes=UNCONVERTED),
        entry("speed", "g.mode", table("Enumeration", ("high", "fast"))),
        entry("count", "g.n", table("Integer", (1, 5))),
        entry("", "g.k"),
    )
    values = {
        "a": 'Real value="3" unit="bar"',
        "speed": 'Enumeration value="high"',
        "count": 'Integer value="1"',
        "g.k": 9,
    }
    path = package(ssd(GAIN, binding(values, mapping if inline else "m.ssm")), {"m.ssm": mapping})
    assert parameters(path) == {"bias": 6e5 + 1, "T": 3, "mode": "fast", "n": 5}


def test_a_systems_parameters_and_inputs_feed_its_fmus(package):
    ports = connector("gain", "parameter"), connector("feed", "input", "bar")
    links = connection("gain", "g:k", linear(2)), connection("feed", "g:u")
    gain = component("g", "Gain", binding({"k": 100}))
    path = package(ssd(*ports, binding({"gain": 3, "feed": 0.5}), gain, *links))
    assert final(path, "g.y") == pytest.approx(6 * 0.5e5)


@pytest.mark.parametrize(
    ("source", "kind"),
    [("inner.ssp", "package"), ("inner.ssp#B.ssd", "package"), ("B.ssd", "definition"),
     ("#first", "definition")],
)  # fmt: skip
def test_a_component_may_be_another_system(package, source, kind):
    gain = component("g", "Gain", binding({"k": 2, "bias": 2}))
    inner = package(ssd(gain), {"B.ssd": ssd(gain)}, name="inner.ssp").read_bytes()
    attributes = f'type="application/x-ssp-{kind}"'
    copy = component("copy", source, binding({"g.bias": 5}), attributes=attributes)
    path = package(ssd(system("first", gain), copy), {"inner.ssp": inner, "B.ssd": ssd(gain)})
    assert parameters(path, "copy.g") == {"k": 2, "bias": 5}
    assert parameters(path, "first.g") == {"k": 2, "bias": 2}


def test_values_may_be_stored_inside_the_fmu(package, parts):
    fmu = io.BytesIO(parts["Gain"].read_bytes())
    with zipfile.ZipFile(fmu, "a") as archive:
        archive.writestr("extra/set.ssv", ssv({"k": 8}))
    bound = binding(attributes='source="extra/set.ssv" sourceBase="component"')
    path = package(ssd(component("g", "own.fmu", bound)), {"own.fmu": fmu.getvalue()})
    assert parameters(path) == {"k": 8}


ARRAYS = """<fmiModelDescription fmiVersion="3.0" modelName="A" instantiationToken="1">
<CoSimulation modelIdentifier="A"/><ModelVariables>
<UInt64 name="n" valueReference="0" causality="structuralParameter" variability="fixed" start="2"/>
<Float64 name="m" valueReference="1" causality="parameter" variability="fixed" start="0">
  <Dimension start="2"/><Dimension start="2"/></Float64>
<Float64 name="u" valueReference="2" causality="input" start="0">
  <Dimension valueReference="0"/></Float64>
<Float64 name="y" valueReference="3" causality="output"><Dimension start="3"/></Float64>
<Float64 name="time" valueReference="4" causality="independent"/>
</ModelVariables><ModelStructure><Output valueReference="3"/><InitialUnknown valueReference="3"/>
</ModelStructure></fmiModelDescription>"""


def test_whole_arrays_are_bound_and_connected(package):
    with zipfile.ZipFile(fmu := io.BytesIO(), "w") as archive:
        archive.writestr("modelDescription.xml", ARRAYS)
    values = {"n": 'UInt64 value="3"', "m": 'Float64 value="1 2 3 4"'}
    elements = component("a", "a.fmu"), component("b", "a.fmu", binding(values))
    files = {"a.fmu": fmu.getvalue()}
    data = read_ssp(package(ssd(*elements, connection("a:y", "b:u"), version="2.0"), files))
    expected = {"n": 3, "m[1,1]": 1, "m[1,2]": 2, "m[2,1]": 3, "m[2,2]": 4}
    assert data["components"]["b"]["parameters"] == expected
    sources = {target: feed["source"] for target, feed in data["connections"].items()}
    assert sources == {f"b.u[{index}]": f"a.y[{index}]" for index in (1, 2, 3)}
    with pytest.raises(cosim.InputError, match="differ in size"):
        read_ssp(package(ssd(*elements, connection("b:y", "a:u"), version="2.0"), files))


def test_the_experiment_comes_from_the_package_and_else_from_the_fmus(package):
    assert read_ssp(package(ssd(RAMP, rest="")))["simulation"] == {
        "start": 0,
        "stop": 3,
        "step": 0.25,
    }
    master = (
        '<ssc:Annotation type="org.openmodelica"><FixedStepMaster stepSize="0.5"/></ssc:Annotation>'
    )
    rest = '<ssd:DefaultExperiment startTime="1" stopTime="2"/>'
    assert list(cosim.load_scenario(package(ssd(RAMP, master, rest=rest))).run().time) == [
        1,
        1.5,
        2,
    ]


def test_what_feeds_an_output_of_the_system_is_recorded(package):
    path = package(ssd(connector("out", "output"), RAMP, connection("r:hidden", "out")))
    assert final(path, "r.hidden") == pytest.approx(2)


def test_an_unpacked_package_is_read_from_its_ssd(package, tmp_path):
    with zipfile.ZipFile(package(ssd(component("g", "Gain", binding({"k": 2}))))) as archive:
        archive.extractall(tmp_path / "open")
    assert parameters(tmp_path / "open" / "SystemStructure.ssd") == {"k": 2}


def test_the_command_line_runs_a_package_and_sets_its_parameters(package, cli, tmp_path):
    path = package(ssd(RAMP, wrapped_gain("bar"), connection("r:p", "box:in")))
    assert cli("run", path, "--set", "box.g.k=2", "--out", "o", "--no-report")[0] == 0
    head, *_, last = (tmp_path / "o" / "result.csv").read_text().splitlines()
    row = dict(zip(head.split(","), map(float, last.split(",")), strict=True))
    assert row["box.g.y"] == pytest.approx(2 * (3e5 + 1))


def nested(name, *content):
    return system(name, connector("i", "input"), *content)


@pytest.mark.parametrize("levels", [1, 2])
def test_an_input_without_a_unit_takes_that_of_what_it_feeds(package, levels):
    inner = nested("s", GAIN, connection("i", "g:u"))
    if levels == 2:
        inner = nested("s", inner, connection("i", "s:i"))
    path = package(ssd(RAMP, inner, connection("r:p", "s:i", linear(1, 100))))
    assert final(path, "s." * levels + "g.y") == pytest.approx(1e5 + 100)


def test_a_transformation_into_an_input_whose_unit_is_open_warns(package):
    inner = nested(
        "s", GAIN, component("h", "Gain"),
        connection("i", "g:u"), connection("i", "h:u", attributes=UNCONVERTED),
    )  # fmt: skip
    path = package(ssd(RAMP, inner, connection("r:p", "s:i", linear(1, 100))))
    with pytest.warns(cosim.CosimWarning, match=r"s\.i has no unit.* applied in bar"):
        assert final(path, "s.h.y") == pytest.approx(101)


@pytest.mark.parametrize(
    ("outer", "inner", "expected"),
    [
        ({"s.g.k": 7}, {"k": 2}, 7),
        ({"s.k": 7}, {"g.k": 2}, 7),
        ({"s.k": 7, "s.g.k": 2}, {"k": 3}, 7),
    ],
)
def test_the_higher_binding_wins_across_a_connection(package, outer, inner, expected):
    below = system("s", connector("k", "parameter"), binding(inner), GAIN, connection("k", "g:k"))
    assert parameters(package(ssd(binding(outer), below)), "s.g") == {"k": expected}


def test_an_unpacked_package_with_an_unpacked_fmu(tmp_path, parts):
    zipfile.ZipFile(parts["Ramp"]).extractall(tmp_path / "resources/Ramp.fmu")
    (tmp_path / "SystemStructure.ssd").write_text(ssd(RAMP))
    assert final(tmp_path, "r.p") == pytest.approx(1)


@pytest.mark.parametrize("given", ["OspSystemStructure.xml", "renamed.ssd", "."])
def test_an_osp_system_file_is_called_by_its_name(tmp_path, given):
    text = '<OspSystemStructure xmlns="http://opensimulationplatform.com/MSMI/OSPSystemStructure"/>'
    for name in ("OspSystemStructure.xml", "renamed.ssd"):
        (tmp_path / name).write_text(text)
    with pytest.raises(cosim.InputError, match=r"is an OSP system file.*Open Simulation Platform"):
        cosim.load_scenario(tmp_path / given)
