"""One awkward loop, exported once."""

import itertools
import json
import subprocess
import warnings
from pathlib import Path

import fmpy
import numpy as np
import pandas
import pytest
from fmpy.validation import validate_fmu

import cosim
from cosim.export.loop import write_model
from cosim.export.modelica.diagram import Box, Diagram, Pin
from cosim.export.package import Package, write_package
from cosim.modelica.libraries import find_omc

RIG = """
model Rig "Passes its inputs straight on, starts at rest under them, and samples one itself"
  type Mode = enumeration(slow, fast);
  parameter Mode mode = Mode.slow;
  parameter Real k[2] = {1, 0.5};
  input Real u(unit = "l/s", start = 0.4);
  input Real load[2](start = {0, 0.1});
  input Boolean bypass(start = false);
  input Integer gear(start = 1);
  output Real y(unit = "cm") = x + k[2]*u + sum(load);
  output Boolean high = x > 0.9;
  output Real seen(start = 0, fixed = true);
  Real x;
  Real z(start = 0, fixed = true);
initial equation
  der(x) = 0;
equation
  der(x) = (if mode == Mode.fast then 1 else 0.1)*(k[1]*gear*u - (if bypass then 2*x else x));
  der(z) = x - z;
  when sample(0, 2) then
    seen = u;
  end when;
end Rig;
"""
LOOP = r"""
title = 'A "loop"; end ClosedLoop; \'
description = "two\nlines \u00b0"
simulation = { start = 2, stop = 32, step = 0.5, record = ["default", "rig.z"] }
events = [
  { at = 2, target = "rig.load[1]", value = 0.2 },
  { at = 7.3, target = "fc 1.setpoint", value = "15 mm", duration = 2 },
  { at = 12, target = "rig.load[1]", value = -0.3 },
  { when = "rig.y > 1.3 cm", target = "rig.bypass", value = true, name = "trip" },
  { after = "trip", delay = 5, target = "rig.gear", value = 2 },
]

[components]
"fc 1" = { type = "PID", kc = 0.6, ti = 2, bias = 0.5, limits = [0, 3] }
inner = { type = "PID", kc = 1e-3, ti = 20, bias = 2e-4, period = 0.75 }
valve = { type = "RateLimiter", rising = 0.2 }
watch = { type = "Sum", weights = [1, 1] }

[components.rig]
model = "Rig"
source = "Rig.mo"
compiler = "embedded"
parameters = { mode = "fast", "k[1]" = 1.2, z = 0.3 }

[components.tanks]
model = "ProcessPlants.Plants.ThreeTank"
compiler = "embedded"
parameters = { "tank2.area" = "150 cm2" }
trim = { outputs = { h3 = "7 cm" } }

[components.slow]
model = "Rig"
source = "Rig.mo"
compiler = "embedded"
period = 1.5

[connections]
"fc 1.setpoint" = "1 cm"
"fc 1.measurement" = "rig.y"
"fc 1.external_reset" = "valve.y"
"valve.u" = "fc 1.u"
"rig.u" = "valve.y"
"inner.setpoint" = { source = "rig.y", factor = 5 }
"inner.measurement" = "tanks.h3"
"tanks.q1" = "inner.u"
"slow.u" = "inner.u"
"slow.load[2]" = { source = "rig.z", offset = 1 }
"rig.load[2]" = { source = "tanks.h1", convert = false }
"watch.u1" = "rig.high"
"watch.u2" = { source = "slow.y", convert = false }
"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop")
    (folder / "Rig.mo").write_text(RIG)
    (folder / "rig.toml").write_text(LOOP)
    scenario = cosim.load_scenario(folder / "rig.toml")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        write_model(scenario, folder=folder / "out", fmu=folder / "loop.fmu")
    return folder, scenario.run(), [str(each.message) for each in caught]


def between_samples(name):
    """The export shows the true values of a plant with a period, and cosim its last samples."""
    return name.startswith("slow.")


@pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
def test_fmpy_gets_cosims_result(exported, unequal, interface):
    folder, ours, _ = exported
    rows = fmpy.simulate_fmu(
        str(folder / "loop.fmu"), fmi_type=interface, relative_tolerance=1e-9, stop_time=32.2
    )
    # Of several rows at an instant, the last is that after its events.
    last = np.searchsorted(rows["time"], ours.time + 1e-9) - 1
    assert rows["time"][last] == pytest.approx(ours.time)
    ours = {name: ours[name] for name in ours if not between_samples(name)}
    assert unequal(ours, rows[last]) == []
    assert (ours["rig.bypass"][-1], ours["rig.gear"][-1]) == (True, 2)


@pytest.mark.skipif(not find_omc(), reason="OpenModelica (omc) is not installed")
def test_openmodelica_opens_the_package_and_gets_cosims_result(exported, unequal, tmp_path):
    folder, ours, _ = exported
    package = json.dumps((folder / "out/RigLoop/package.mo").as_posix())
    script = (
        f'loadFile({package}); simulate(RigLoop.ClosedLoop, outputFormat = "csv", cflags = "-O0");'
    )
    (tmp_path / "run.mos").write_text(script + "getErrorString();")
    done = subprocess.run([find_omc(), "run.mos"], cwd=tmp_path, capture_output=True, text=True)
    if "Class Modelica.Icons" in done.stdout:
        pytest.skip("OpenModelica has no Modelica Standard Library")
    assert "Requested package" not in done.stdout
    assert "The simulation finished successfully" in done.stdout, done.stdout
    rows = pandas.read_csv(tmp_path / "RigLoop.ClosedLoop_res.csv")
    rows = rows.iloc[np.searchsorted(rows["time"], ours.time + 1e-7) - 1]
    rows.columns = [k.replace("fc_1.", "fc 1.").replace("inner_.", "inner.") for k in rows.columns]
    names = [name for name in ours if not between_samples(name)]
    assert unequal(ours, {name: rows[name].to_numpy() for name in names}, names) == []


def test_the_fmu_is_valid_and_only_what_differs_is_warned_of(exported):
    folder, _, warned = exported
    assert validate_fmu(str(folder / "loop.fmu")) == []
    assert warned == [
        "slow has a period. The export holds what it passes on, but shows its own variables "
        "as they move between its samples.",
        "Modelica does not allow every name: in the package, 'fc 1' is fc_1, 'inner' is inner_",
    ]


def test_the_package_has_its_sources_beside_it_and_keeps_text_as_text(exported):
    folder = exported[0] / "out"
    assert sorted(each.name for each in folder.glob("[!.]*")) == [
        "ProcessPlants 0.1.0",
        "Rig.mo",
        "RigLoop",
    ]
    description = fmpy.read_model_description(str(exported[0] / "loop.fmu")).description
    assert description == 'A "loop"; end ClosedLoop; \\'
    assert "connect(tanks.h3, inner_.measurement)" in (folder / "RigLoop/ClosedLoop.mo").read_text()


def test_boxes_stand_apart_and_no_wire_crosses_one():
    rng, diagram = np.random.default_rng(3), Diagram()
    boxes = [diagram.add(Box(f"b{k}", "B", "", (20 * rng.integers(1, 6),) * 2)) for k in range(25)]
    for first, second in rng.integers(25, size=(40, 2)):
        a, b = boxes[first], boxes[second]
        diagram.wires.append((Pin(a, "y", (a.size[0] / 2, 0)), Pin(b, "u", (-b.size[0] / 2, 5))))
    segments = [(*p, *q) for route in diagram._lay_out() for p, q in itertools.pairwise(route)]
    assert all(x1 == x2 or y1 == y2 for x1, y1, x2, y2 in segments)
    areas = [
        (b.x - b.size[0] / 2, b.y - b.size[1] / 2, b.x + b.size[0] / 2, b.y + b.size[1] / 2)
        for b in boxes
    ]
    for k, (left, bottom, right, top) in enumerate(areas):
        for x1, y1, x2, y2 in (*segments, *areas[:k]):
            across = min(x1, x2) < right and max(x1, x2) > left
            assert not (across and min(y1, y2) < top and max(y1, y2) > bottom)


def test_an_export_replaces_its_own_files_and_never_edited_ones(tmp_path):
    write_package(Package("P.M", {"P/M.mo": b"1", "P/Old.mo": b"1"}, [], {}), tmp_path)
    write_package(Package("P.M", {"P/M.mo": b"2", "P/N.mo": b"2"}, [], {}), tmp_path)
    (tmp_path / "P/N.mo").write_bytes(b"edited")
    with pytest.raises(cosim.InputError, match=r"N\.mo is in the way"):
        write_package(Package("P.M", {"P/M.mo": b"3", "P/N.mo": b"3"}, [], {}), tmp_path)
    found = {each.name: each.read_bytes() for each in (tmp_path / "P").iterdir()}
    assert found == {"M.mo": b"2", "N.mo": b"edited"}


def test_what_has_no_twin_is_named_and_nothing_is_written(cli, parts):
    Path("mine.py").write_text("import cosim.control\nclass Mine(cosim.control.PID): pass")
    Path("s.toml").write_text(f"""
        simulation = {{ stop = 1, step = 1 }}
        events = [{{ at = 1, target = "lag.lag", value = 2 }}]
        [components]
        lag = {{ fmu = {json.dumps(str(parts["Lag"]))} }}
        rls = {{ type = "RLS", numerator = [1], denominator = [1, 0] }}
        two.type = "Cascade"
        two.outer = {{ type = "PID", kp = 1 }}
        two.inner = {{ type = "mine:Mine", kp = 1 }}
    """)
    status, _, errors = cli("export", "s.toml", "--modelica", "out", "--fmu", "out.fmu")
    assert status == 2
    for words in ("FMU lag", "rls (RLS)", "two (Mine in a Cascade)", "parameter lag.lag at 1 s"):
        assert words in errors
    assert "two (Mine in a Cascade)" in cli("export", "s.toml", "--component", "two")[2]
    assert "lag is an FMU already" in cli("export", "s.toml", "--component", "lag")[2]
    assert "Did you mean 'rls'" in cli("export", "s.toml", "--component", "rlss")[2]
    assert "give either --ssp" in cli("export", "s.toml")[2]
    assert sorted(each.name for each in Path().glob("[!_]*")) == ["mine.py", "s.toml"]


SMALL = """
model Small
  input Real u(start = 1);
  output Real y = 0.5*u + delay(x, 1);
  {}Real x;
initial equation
  x = 0;
equation
  der(x) = u - x;
end Small;
"""


@pytest.mark.parametrize(
    ("section", "words"),
    [("protected ", "its state x is protected"), ("", "history of the delays of plant")],
)
def test_a_trimmed_start_that_modelica_cannot_give_is_refused(cli, section, words):
    Path("Small.mo").write_text(SMALL.format(section))
    Path("s.toml").write_text("""
        simulation = { stop = 3, step = 0.5 }
        [components]
        plant = { model = "Small", source = "Small.mo", compiler = "embedded", trim = true }
    """)
    status, _, errors = cli("export", "s.toml", "--modelica", "out")
    assert (status, Path("out").exists()) == (2, False)
    assert words in errors


def test_plants_in_an_algebraic_loop_are_connected_directly_with_a_warning(cli):
    Path("Small.mo").write_text(SMALL.format(""))
    Path("s.toml").write_text("""
        simulation = { stop = 3, step = 0.5 }
        components.a = { model = "Small", source = "Small.mo", compiler = "embedded" }
        components.b = { model = "Small", source = "Small.mo", compiler = "embedded" }
        connections = { "a.u" = "b.y", "b.u" = { source = "a.y", factor = -1, offset = 1 } }
    """)
    status, _, errors = cli("export", "s.toml", "--fmu", "out.fmu")
    assert status == 0
    assert "a.u, b.u follow other plants at all times" in errors
    assert "the export differs from the scenario in" in errors
    rows = fmpy.simulate_fmu("out.fmu", output_interval=0.5)
    assert rows["b.u"] == pytest.approx(1 - rows["a.y"])
