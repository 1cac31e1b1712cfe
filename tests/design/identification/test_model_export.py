"""All records here are synthetic."""

import json
import tomllib

import control
import numpy as np
import pytest

import cosim
from cosim.control import Table
from cosim.design import identify, tune
from cosim.design.identification.modelica import identifiers
from support.records import first_order_record, respond, second_order, steps, write_csv


def test_the_model_converts_to_python_control():
    found, s = identify(first_order_record(noise=0), "u", "y"), 0.3j
    assert found.to_control()(s) == pytest.approx(2.5 * np.exp(-4.3 * s) / (20 * s + 1), rel=1e-5)
    assert control.poles(found.to_control(pade=0)) == pytest.approx([-0.05])


@pytest.mark.parametrize(
    ("model", "denominator"),
    [("fopdt", [8, 1]), ("sopdt", second_order(0.3, 0.5)), ("integrator", [1, 0])],
)
def test_the_modelica_model_reproduces_the_record(tmp_path, compiler, model, denominator):
    random, time = np.random.default_rng(0), np.arange(400.0)
    u, v = steps(random, 400, 25, 2, 5), steps(random, 400, 37)
    y = 7 + respond(denominator, u + u**2 / 4, 1.0, 2.5) - 3 * respond(denominator, v, 1.0)
    columns = ['FIC "101".OP', "flow"]
    record = {"time": time, columns[0] + " [m³/h]": u, columns[1]: v, "Höhe [%]": y}
    found = identify(record, columns, "höhe", model, polynomial={columns[0]: 2})
    found.to_modelica(tmp_path / "Found.mo")

    system = cosim.System()
    system.add("plant", cosim.FMU(cosim.build("Found", tmp_path / "Found.mo", compiler=compiler)))
    system.add("record", Table(data={"time": time, "u": u, "v": v}, interpolation="hold"))
    system.connect("record.u", "plant.FIC_101_OP")
    system.connect("record.v", "plant.flow_")
    assert system.simulate(399, 0.5)["plant.hohe"][::2] == pytest.approx(y, abs=2e-3 * np.ptp(y))


def test_columns_become_distinct_modelica_names():
    names = identifiers(["u", "u gain", "u.", "time", "温度", "2nd", "end"])
    assert names == ["u", "vu_gain", "vvu", "time_", "v", "v2nd", "end_"]


def test_the_command_prints_only_json_and_writes_what_tune_reads(cli, tmp_path):
    record = first_order_record()
    record["y"][5] = np.nan
    data = write_csv(tmp_path / "synthetic.csv", record)
    status, out, err = cli("identify", data, "--input", "U", "--output", "y", "--json")
    found, folder = json.loads(out), tmp_path / "results" / "synthetic"
    assert (status, found["version"], found["gaps"]) == (0, 1, {"U": 0, "y": 1})
    assert "1 of 1500 values of y are missing" in err
    channel = found["inputs"]["U"]
    assert [channel[key] for key in ("gain", "time_constant", "delay")] == pytest.approx(
        [2.5, 20, 4.3], rel=0.03
    )
    assert json.loads((folder / "model.json").read_text()) == found
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "Identified.mo").read_text().startswith("model Identified")

    block = tomllib.loads(cli("tune", folder / "model.json", "--name", "lc")[1])["components"]["lc"]
    assert block["kc"] == pytest.approx(20 / 2.5 / 8.6, rel=0.03)
    assert block["bias"] == pytest.approx(record["u"][0])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--name 2x", "name of a Modelica model"),
        ("--bound delay", "no = between"),
        ("--bound delay=1:2:3", "LOW:HIGH"),
        ("--polynomial v=2", "input for a polynomial"),
        ("--output u", "must be different columns"),
        ("--fit UA", "--fmu or --plant"),
        ("--fit UA --plant X --model sopdt", "--model does not go with a plant"),
        ("--decimal dot", "unknown decimal"),
    ],
)
def test_bad_options_write_nothing(cli, tmp_path, words, message):
    data = write_csv(tmp_path / "synthetic.csv", first_order_record())
    status, out, err = cli("identify", data, "--input", "u", "--output", "y", *words.split())
    assert (status, out) == (2, "")
    assert message in err
    assert not (tmp_path / "results").exists()


def test_a_plant_is_tuned_from_its_linearisation():
    found = tune(cosim.build("ProcessPlants.Plants.ThreeTank"), output="h3")
    # The half rule on the lags of the plant at its true equilibrium, whose gain is 590.4 s/m2.
    first, second, third = sorted(-1 / np.roots([1, 1.98908, 0.808156, 0.0214713]), reverse=True)
    delay = second / 2 + third
    expected = {
        "kc": (first + second / 2) / (590.43 * 2 * delay),
        "ti": 8 * delay,
        "bias": 1.69368e-4,
    }
    assert found.arguments == pytest.approx(expected, rel=1e-3)
