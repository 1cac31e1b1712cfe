"""What a release wrote opens whole. The files in stored/ are as that release left them.

lag.toml takes a temperature from 300 to 310 K at 1 s, through a lag of 2 s, or 1 s if "quick".
model.json is of a plant with the gain 0.5, a lag of 40 s and a dead time of 10 s.
"""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import cosim

STORED = Path(__file__).with_name("stored")
TIME = np.arange(31) * 0.5


def temperature(lag):
    return 310 - 10 * np.exp(-np.maximum(TIME - 1, 0) / lag)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def lost(old, new, path=""):
    """The paths of what the old JSON says, and the new one does not."""
    if isinstance(old, dict) and isinstance(new, dict):
        keys = old.keys() - {"software", "fingerprint", "version", "toml"}
        return [each for key in keys for each in lost(old[key], new.get(key, ...), f"{path}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [each for pair in zip(old, new, strict=True) for each in lost(*pair, f"{path}[]")]
    return [] if new == (pytest.approx(old) if isinstance(old, float) else old) else [path]


@pytest.fixture
def release(tmp_path):
    return shutil.copytree(STORED / "5555f7b", tmp_path / "release")


@pytest.mark.parametrize(
    ("file", "lag"), [("run", 2), ("run/quick/result.csv", 1), ("result.parquet", 2)]
)
def test_a_result_has_its_rows_units_and_settings(release, file, lag):
    result = cosim.load_result(release / file)
    assert list(result) == ["plant.target", "plant.T", "setpoint.u", "setpoint.y"]
    np.testing.assert_array_equal(result.time, TIME)
    np.testing.assert_allclose(result["plant.T"], temperature(lag), rtol=1e-14)
    assert result.units["plant.T"].name == "K"
    assert result.info["settings"]["step"] == 0.5
    assert result.info["events"] == [{"target": "setpoint.u", "at": 1, "value": 310, "duration": 0}]


def test_a_scenario_passes_against_its_references_and_writes_all_that_it_did(release, cli):
    assert cli("run", release / "lag.toml", "--out", "new", "--no-report")[0] == 0
    for variant in (".", "quick"):
        old, new = (folder / variant for folder in (release / "run", Path("new")))
        assert lost(read_json(old / "metrics.json"), read_json(new / "metrics.json")) == []
        assert list(cosim.load_result(new)) == list(cosim.load_result(old))


def test_a_reference_still_tells_another_response(release, cli):
    status, out, error = cli("check", release / "lag.toml", "--set", "plant.lag=2.1", "--no-report")
    assert status == 1
    assert "reference of plant.T" in out + error


@pytest.mark.filterwarnings("ignore:checks against a reference")
def test_a_sweep_resumes_and_writes_all_that_it_did(release):
    table = cosim.sweep(release / "lag.toml", out=release / "sweep", report=False)
    assert table.info["resumed"] == 3
    np.testing.assert_allclose(table["plant.T final"], [temperature(lag)[-1] for lag in (1, 2, 8)])
    assert table.envelopes()["plant.T"].median[-1] == pytest.approx(temperature(2)[-1])
    old, new = STORED / "5555f7b/sweep", release / "sweep"
    assert lost(read_json(old / "sweep.json"), read_json(new / "sweep.json")) == []
    assert (new / "sweep.csv").read_bytes() == (old / "sweep.csv").read_bytes()


def test_an_identified_model_can_be_tuned(release, cli):
    status, out, _ = cli("tune", release / "model.json", "--method", "simc", "--json")
    assert status == 0
    # SIMC with tau = the dead time: kc = 40 / (0.5 * 20).
    assert json.loads(out)["tunings"]["simc"]["arguments"] == pytest.approx({"kc": 4, "ti": 40})
    assert lost(read_json(release / "tune.json"), json.loads(out)) == []


def test_an_exported_ssp_has_its_own_settings(release, build_text):
    fmu = build_text("""model Lag
      parameter Real lag = 1;
      input Real u(unit = "Pa", start = 0), load(unit = "Pa", start = 0);
      Real x(start = 0, fixed = true);
      output Real y(unit = "bar") = x/1e5;
    equation
      lag*der(x) = u + load - x;
    end Lag;""")
    with zipfile.ZipFile(release / "two.ssp", "w") as package:
        package.write(release / "ssp/SystemStructure.ssd", "SystemStructure.ssd")
        package.write(fmu, "resources/1_Parts.Lag.fmu")
    scenario = cosim.load_scenario(release / "two.ssp")
    first, second = scenario.system().components.values()
    assert (first.solver, first.max_step, second.interface) == ("native", 0.05, "co-simulation")
    result = scenario.run()
    settings = result.info["settings"]
    assert (settings["master"], settings["tolerance"]) == ("gauss-seidel", 1e-8)
    assert result.info["components"]["second"]["period"] == 0.2
    np.testing.assert_allclose(result.time, np.arange(11) * 0.2)
    np.testing.assert_allclose(result["first.y"], 2 - 2 * np.exp(-result.time / 0.5), atol=1e-6)
    np.testing.assert_allclose(result["second.u"], 100 - 0.5e5 * result["first.y"])
