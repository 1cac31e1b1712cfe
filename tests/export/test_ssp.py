import json
import math
import platform
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy.ssp
import pytest
from lxml import etree

import cosim

LOOP = """
title = "Two <lags> & a loop"

[simulation]
start = 1
stop = "0.05 min"
step = 0.1

[components]
first = {{ fmu = {Lag}, parameters = {{ lag = 0.5 }} }}
second = {{ fmu = {Lag} }}

[connections]
"first.load" = "2 bar"
"second.u" = "first.y"
"first.u" = {{ source = "second.y", factor = -0.5, offset = 100 }}

[variants.slow]
"first.lag" = 2
"""
MORE = """
[components."a gain"]
fmu = {Gain}
period = 0.2
solver = "native"
parameters = {{ T = "20 degC", n = 4, inverted = true, mode = "slow" }}
"""
CONTROL = """
[components.lc]
type = "RLS"
numerator = [1]
denominator = [1, -0.5]

[[events]]
at = 2
target = "second.lag"
value = 1
"""
# In a process of its own, since it leaves threads and loaded FMUs behind.
LIBCOSIM = """
import json, sys
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver

execution = CosimExecution.from_ssp_file(sys.argv[1])
execution.add_observer(observer := CosimObserver.create_last_value())
index = execution.slave_index_from_instance_name("second")
(y,) = [each.reference for each in execution.slave_variables(index) if each.name == b"y"]
values = []
for _ in range(20):
    execution.step()
    values += observer.last_real_values(index, [y])
with open("values.json", "w") as file:
    json.dump(values, file)
"""


@pytest.fixture
def scenario(tmp_path, parts):
    def write(text):
        paths = {name: json.dumps(str(path)) for name, path in parts.items()}
        (tmp_path / "loop.toml").write_text(text.format(**paths), encoding="utf-8")
        return tmp_path / "loop.toml"

    return write


def loop_by_hand(lag):
    """second.y after each step, with inputs held through the step. The lags are solved exactly."""
    first = second = 0.0
    for _ in range(20):
        first, second = (
            (goal := -0.5 * second + 100 + 2e5) + (first - goal) * math.exp(-0.1 / lag),
            first + (second - first) * math.exp(-0.1),
        )
        yield second / 1e5


def test_the_package_is_valid_and_holds_each_fmu_once(cli, scenario):
    assert cli("export", scenario(LOOP + MORE), "--ssp", "out.ssp")[0] == 0
    with zipfile.ZipFile("out.ssp") as archive:
        root = etree.fromstring(archive.read("SystemStructure.ssd"))
        assert len(archive.namelist()) == 3
    folder = Path(fmpy.ssp.__file__).parent / "schema"
    sets = root.findall(".//{*}ParameterSet")
    assert (root.get("version"), len(sets)) == ("1.0", 2)
    for name, elements in (("Description", [root]), ("ParameterValues", sets)):
        schema = etree.XMLSchema(file=str(folder / f"SystemStructure{name}.xsd"))
        for element in elements:
            schema.assertValid(element)


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"),
    reason="libcosimpy is installed on x86-64 Linux only",
)
@pytest.mark.parametrize(
    ("options", "lag"), [((), 0.5), (("--variant", "slow"), 2), (("--set", "first.lag=3"), 3)]
)
def test_libcosim_gets_the_same_result(cli, scenario, options, lag):
    cli("export", scenario(LOOP), "--ssp", "out.ssp", *options)
    command = [sys.executable, "-c", LIBCOSIM, Path("out.ssp").absolute()]
    subprocess.run(command, capture_output=True, check=True)
    theirs = json.loads(Path("values.json").read_text())
    assert theirs == pytest.approx(list(loop_by_hand(lag)), rel=1e-5)
    assert theirs == pytest.approx(cosim.load_scenario("out.ssp").run()["second.y"][1:], rel=1e-12)


def test_reading_it_back_gives_the_same_run(cli, scenario):
    settings = 'step = 0.1\nmaster = "gauss-seidel"\ntolerance = 1e-9\nrecord = ["*"]'
    link = '[connections]\n"a gain.u" = {{ source = "first.x", convert = false }}'
    path = scenario(LOOP.replace("step = 0.1", settings).replace("[connections]", link) + MORE)
    cli("export", path, "--ssp", "out.ssp")
    original, copy = cosim.load_scenario(path), cosim.load_scenario("out.ssp")
    assert copy.title == "Two <lags> & a loop"
    assert copy.spec.components["a gain"].solver == "native"
    assert copy.run().to_pandas().equals(original.run().to_pandas())


def test_the_same_scenario_gives_the_same_bytes(cli, scenario):
    for name in ("a.ssp", "b.ssp"):
        cli("export", scenario(LOOP), "--ssp", name)
    assert Path("a.ssp").read_bytes() == Path("b.ssp").read_bytes()


def test_what_has_no_twin_is_named_and_left_out_only_on_request(cli, scenario):
    links = '[connections]\n"lc.y" = "second.y"\n"lc.u" = 1\n"a gain.u" = "lc.b0"'
    path = scenario(LOOP.replace("[connections]", links) + MORE + CONTROL)
    for options, expected in (((), 2), (("--partial",), 0)):
        status, _, errors = cli("export", path, "--ssp", "out.ssp", *options)
        assert (status, Path("out.ssp").exists()) == (expected, bool(options))
        assert "the Python block lc (RLS)" in errors
        assert "the event on the parameter second.lag at 2 s" in errors
    assert list(cosim.load_scenario("out.ssp").spec.components) == ["first", "second", "a gain"]


def test_a_signal_that_drives_a_parameter_is_refused(cli, scenario):
    path = scenario(LOOP.replace("[connections]", '[connections]\n"second.lag" = "first.x"'))
    status, _, errors = cli("export", path, "--ssp", "out.ssp")
    assert status == 2
    assert "between a signal and a parameter: first.x to second.lag" in errors


def test_the_scenario_cannot_be_overwritten_by_a_slip(cli, scenario):
    path = scenario(LOOP)
    before = path.read_bytes()
    assert cli("export", path, "--ssp", path)[0] == 2
    assert path.read_bytes() == before
