"""Zeros, two lags, a step in the first row, and several outputs. All records are synthetic."""

import json

import numpy as np
import pytest

import cosim
from cosim import CosimWarning, InputError
from cosim.control import Table
from cosim.design import identify, tune
from support.records import noisy, respond, steps, write_csv

pytestmark = pytest.mark.filterwarnings("error")
TIME = np.arange(500)
LAGS = {"fopdt": [30, 1], "sopdt": [240, 38, 1], "integrator": [1, 0]}


def record_of(model, lead=0.0, delay=4.4, noise=0.005):
    random = np.random.default_rng(0)
    u = steps(random, 500, 60)
    return {
        "time": TIME,
        "u": u,
        "y": noisy(random, 2 * respond(LAGS[model], u, 1, delay, lead), noise),
    }


@pytest.mark.parametrize("lead", [-12, 70])
@pytest.mark.parametrize("model", LAGS)
def test_a_zero_is_found_exported_and_tuned(model, lead, tmp_path):
    found = identify(record_of(model, lead), "u", "y", model, zero=True, held_out=0)
    channel = found.channel()
    assert channel.gain == pytest.approx(2, rel=0.02)
    # After a jump, samples leave the delay open by 1 s, and the lead by |30 - lead| / 30.
    assert channel.lead == pytest.approx(lead, abs=1.4)
    for key, true in {"lead": lead, "delay": 4.4}.items():
        low, high = channel.intervals[key]
        assert low - 0.1 < true < high + 0.1 < low + 4
    s = 0.02j
    exact = 2 * (lead * s + 1) / np.polyval(LAGS[model], s) * np.exp(-4.4 * s)
    assert found.to_control()(s) == pytest.approx(exact, rel=0.02)

    found.to_json(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 2
    with pytest.warns(CosimWarning) if lead > 0 else np.errstate():
        arguments = tune(tmp_path / "model.json").arguments
    s = 1j * np.geomspace(1e-3, 10, 4000)
    plant = 2 * (lead * s + 1) / np.polyval(LAGS[model], s) * np.exp(-4.4 * s)
    assert abs(1 / (1 + arguments["kc"] * (1 + 1 / (arguments["ti"] * s)) * plant)).max() < 2.2


def test_two_time_constants_are_shown_as_such():
    found = identify(record_of("sopdt"), "u", "y", "sopdt")
    assert found.channel().time_constants == pytest.approx((30, 8), rel=0.02)
    stored = found.to_dict()["inputs"]["u"]
    for key, true in {"slow_time_constant": 30, "fast_time_constant": 8}.items():
        low, high = stored["intervals"][key]
        assert low < true < high < 1.1 * low
        assert f"u.{key}" in str(found)
    assert "damping" not in str(found)
    assert stored["damping"] == pytest.approx(38 / 2 / 240**0.5, rel=0.01)


@pytest.mark.parametrize("method", ["least-squares", "two-point"])
def test_a_step_in_the_first_row(method):
    time = 5.0 * np.arange(160)
    y = 20 + 25 * (1 - np.exp(-np.maximum(time - 10, 0) / 100))
    record = {"time": time, "u [kW]": np.full(160, 60.0), "y": y}
    with pytest.raises(InputError, match="--before u=VALUE"):
        identify(record, "u", "y")
    found = identify(record, "u", "y", method=method, before={"u": "10000 W"})
    channel = found.channel()
    assert (channel.gain, channel.time_constant) == pytest.approx((0.5, 100), rel=0.01)
    t1, t2 = 10 - 100 * np.log([1 - 0.353, 1 - 0.853])
    delay = 1.3 * t1 - 0.29 * t2 if method == "two-point" else 10
    assert (channel.delay, found.bias) == pytest.approx((delay, 15), abs=0.1)
    assert channel.operating_point == 10


def column_record():
    """Wood and Berry's column, in seconds for its minutes."""
    random = np.random.default_rng(0)
    r, s = steps(random, 500, 47), steps(random, 500, 61)
    top = 12.8 * respond([16.7, 1], r, 1, 1) - 18.9 * respond([21, 1], s, 1, 3)
    bottom = 6.6 * respond([10.9, 1], r, 1, 7) - 19.4 * respond([14.4, 1], s, 1, 3)
    return {"time": TIME, "R": r, "S": s, "xD": top, "xB": bottom}


def test_several_outputs_give_a_matrix():
    found = identify(column_record(), ["R", "S"], ["xD", "xB"], held_out=0)
    system = found.to_control()
    assert (system.input_labels, system.output_labels) == (["R", "S"], ["xD", "xB"])
    assert system.dcgain() == pytest.approx(np.array([[12.8, -18.9], [6.6, -19.4]]), rel=1e-4)
    assert found.outputs["xB"].inputs["R"].delay == pytest.approx(7, rel=1e-4)
    titles = [axes.get_title("left") for axes in found.plot().axes]
    assert {"xD", "xB", "R (input)", "S (input)"} < set(titles)


def test_the_commands_tune_one_loop_of_a_matrix(cli, tmp_path):
    data = write_csv(tmp_path / "column.csv", column_record())
    words = ["--input", "R", "S", "--output", "xD", "xB", "--no-plot", "--out", "."]
    assert cli("identify", data, *words)[0] == 0
    assert "has the outputs xD, xB" in cli("tune", "model.json", "--input", "S")[2]
    words = ["tune", "model.json", "--method", "simc", "--input", "S", "--output"]
    _, out, err = cli(*words, "xB", "--json")
    arguments = json.loads(out)["tunings"]["simc"]["arguments"]
    assert (arguments["kc"], arguments["reverse"]) == (
        pytest.approx(14.4 / 19.4 / 6, rel=1e-3),
        True,
    )
    assert "relative gain from S to xB is 2.01" in err
    assert "changes its sign" in cli(*words, "xD")[2]


def test_the_modelica_matrix_with_zeros_reproduces_the_record(tmp_path, compiler):
    outputs = {model: record_of(model, -12, 4, 0) for model in LAGS}
    u = outputs["fopdt"]["u"]
    record = {"time": TIME, "u": u} | {model: each["y"] for model, each in outputs.items()}
    found = identify(record, "u", [*LAGS], {x: x for x in LAGS}, zero=True, held_out=0)
    found.to_modelica(tmp_path / "Found.mo")

    system = cosim.System()
    system.add("plant", cosim.FMU(cosim.build("Found", tmp_path / "Found.mo", compiler=compiler)))
    system.add("record", Table(data={"time": TIME, "u": u}, interpolation="hold"))
    system.connect("record.u", "plant.u")
    result, smooth = system.simulate(499, 0.5), TIME % 60 != 4  # a jump has two values
    for model in LAGS:
        y = record[model]
        assert result[f"plant.{model}"][::2][smooth] == pytest.approx(
            y[smooth], abs=0.01 * np.ptp(y)
        )
