"""The results of OpenModelica and Dymola, wherever a table or a result is read."""

import numpy as np
import pytest
from scipy.io import savemat

import cosim
from cosim.design import identify

# A lag of 2 s with a gain of 3, whose input steps at 1 s. An event has two rows.
TIME = np.array([*np.arange(11) / 10, *np.arange(10, 124) / 10])
STEP = (np.arange(len(TIME)) > 10) * 1.0
LEVEL = 3 * (1 - np.exp(-np.maximum(TIME - 1, 0) / 2))
VARIABLES = {
    "Time": ("Time in [s]", 0, 1),
    "u": ("[m3/s]", 2, 2),
    "h": ("Höhe x[1] [m|cm]", 2, 3),
    "tank.level[1]": ("Level [1, 2]", 2, 3),
    "depth": ("[m]", 2, -3),
    "open": ("Valve [:#(type=Boolean)]", 2, 2),
    "gain": ("Gain [s/m2]", 1, 2),
    "loss": ("", 1, -2),
}


def letters(texts):
    """UTF-8, with a byte in each cell."""
    texts = [text.encode().decode("latin-1") for text in texts]
    return np.array([list(text.ljust(24)) for text in texts])


def write(path, order="binTrans", precision=float):
    descriptions, blocks, columns = zip(*VARIABLES.values(), strict=True)
    matrices = {
        "name": letters(VARIABLES),
        "description": letters(descriptions),
        "dataInfo": np.array([blocks, columns, [0] * 8, [-1] * 8], np.int32).T,
        "data_1": np.array([[0, 3], [TIME[-1], 3]], precision),
        "data_2": np.column_stack([TIME, STEP, LEVEL]).astype(precision),
    }
    if order == "binTrans":
        matrices = {name: each.T.copy() for name, each in matrices.items()}
    kind = letters(["Atrajectory", "1.1", "", order])
    with path.open("wb") as file:
        savemat(file, {"Aclass": kind} | matrices, format="4")
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("order", "precision"), [("binTrans", float), ("binNormal", np.float32)])
def test_a_result_has_its_aliases_parameters_and_units(tmp_path, order, precision):
    result = cosim.load_result(write(tmp_path / "TANK_RES.MAT", order, precision))
    assert list(result) == list(VARIABLES)[1:]
    np.testing.assert_array_equal(result.time, TIME)
    for name, expected in {"h": LEVEL, "tank.level[1]": LEVEL, "depth": -LEVEL, "loss": -3}.items():
        np.testing.assert_allclose(result[name], expected, rtol=1e-7)
    units = {name: unit.name for name, unit in result.units.items()}
    assert units == {"u": "m3/s", "h": "m", "depth": "m", "gain": "s/m2"}
    assert result.units["h"].display == "cm"


@pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
def test_identify(tmp_path):
    found = identify(write(tmp_path / "res.mat"), "u", "h", "fopdt").inputs["u"]
    assert (found.gain, found.time_constant, found.delay) == pytest.approx((3, 2, 0), abs=1e-3)


@pytest.fixture
def scenario(tmp_path, build_text):
    fmu = build_text("""model Tank
      input Real u(unit = "l/s", start = 0);
      parameter Real gain = 3;
      output Real h(unit = "mm", start = 0, fixed = true);
    equation
      2*der(h) = gain*u - h;
    end Tank;""")
    write(tmp_path / "res.mat")
    (tmp_path / "tank.toml").write_text(f"""
        simulation = {{ stop = 12.3, step = 0.1 }}
        components.plant = {{ fmu = '{fmu}' }}
        connections."plant.u" = 0
        [[checks]]
        signal = "plant.h"
        reference = {{ file = "res.mat", tolerance = "1 mm" }}
    """)
    return tmp_path / "tank.toml"


def test_a_result_as_input_and_as_reference(scenario, cli):
    run = ("run", scenario, "--no-report", "--input", scenario.with_name("res.mat"))
    status, out, error = cli(*run)
    assert status == 0, out + error
    assert "no input is called h or tank.level[1] or depth or open. " in error
    assert cli(*run, "--set", "plant.gain=3.01")[0] == 1


def test_a_reference_takes_options_and_is_never_overwritten(scenario, cli):
    stored = scenario.with_name("res.mat").read_bytes()
    cli("check", scenario, "--update", "--no-report")
    assert scenario.with_name("res.mat").read_bytes() == stored
    scenario.with_name("log.csv").write_text("H\n" + "0\n" * 42)
    check = ("check", scenario, "--no-report", "--set", "checks.0.reference.file='log.csv'")
    assert "reference's options" in " ".join("".join(cli(*check)[1:]).split())
    assert cli(*check, "--set", "checks.0.reference.options.sample_time=0.3")[0] == 0


def test_plain_vectors(tmp_path):
    savemat(
        tmp_path / "log.mat", {"t": [0, 1.0, 2], "y": [[4], [5], [6]], "gain": 2, "note": "abc"}
    )
    table = cosim.read_table(tmp_path / "log.mat")
    assert (table.names, table.time.tolist(), table["y"].tolist()) == (["y"], [0, 1, 2], [4, 5, 6])


def test_a_file_that_is_no_whole_result_is_refused(tmp_path):
    path = write(tmp_path / "res.mat")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(cosim.InputError, match=r"res.mat: .*cut short"):
        cosim.load_result(path)
    savemat(path, {"Aclass": letters(["AlinearSystem"])}, format="4")
    with pytest.raises(cosim.InputError, match="AlinearSystem, and holds no trajectories"):
        cosim.load_result(path)
