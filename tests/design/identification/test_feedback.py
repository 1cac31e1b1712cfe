"""All records here are synthetic."""

import json

import numpy as np
import pytest
import scipy.signal

from cosim import CosimWarning
from cosim.design import identify
from support.records import closed_loop_record, noisy, respond, steps, write_csv

pytestmark = pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
STILL = np.zeros(800)


def moving(random, count=1200):
    levels = steps(random, count, 120, -1.5, 1.5)
    return levels - levels[0]


def assert_void(found):
    assert found.under_feedback
    assert "cannot be told from the controller" in found.warnings[0]
    assert found.channel().intervals["gain"] == (-np.inf, np.inf)
    assert "OP.gain" in found.undetermined


@pytest.mark.parametrize(
    "controller", [{}, {"ti": 1e9}, {"td": 4}, {"every": 5}, {"kc": 4.2}, {"kc": 0.02, "ti": 1.5}]
)
def test_a_loop_that_holds_its_set_point_shows_no_plant(controller):
    record = closed_loop_record(np.random.default_rng(0), STILL, **controller)
    assert_void(identify(record, "OP", "PV", held_out=0))


def test_feedback_shows_through_rounding_and_a_slow_historian():
    record = closed_loop_record(np.random.default_rng(0), np.zeros(2000))
    assert_void(identify({key: x[::8].round(1) for key, x in record.items()}, "OP", "PV"))


@pytest.mark.parametrize("load", [0.1, 1.0])
def test_on_off_control_is_feedback(load):
    random, decay = np.random.default_rng(0), np.exp(-1 / 30)
    y = load * scipy.signal.lfilter([0.14], [1, -0.99], random.normal(size=1500))
    u, state = np.full(1500, 3.0), 0.0
    for k in range(1500):
        y[k] += state
        u[k] = -3 * np.sign(y[k]) if abs(y[k]) > 0.5 else u[k - 1]
        state = decay * state + 2 * (1 - decay) * u[k - 5] * (k >= 5)
    assert_void(identify({"time": np.arange(1500), "OP": u, "PV": y}, "OP", "PV"))


def test_the_advice_depends_on_the_set_point():
    random = np.random.default_rng(0)
    unnamed = identify(closed_loop_record(random, moving(random)), "OP", "PV")
    still = identify(closed_loop_record(random, 0.02 * moving(random)), "OP", "PV", setpoint="SP")
    for found, advice in ((unnamed, "--setpoint COL"), (still, "moves well beyond the noise")):
        assert_void(found)
        assert advice in found.warnings[0]


def test_a_moving_set_point_takes_away_the_bias_that_least_squares_has():
    plain, instrumented, covered = [], [], []
    for seed in range(8):
        random = np.random.default_rng(seed)
        record = closed_loop_record(random, moving(random), load=0.3)
        plain.append(identify(record, "OP", "PV", held_out=0).channel().delay)
        channel = identify(record, "OP", "PV", setpoint="SP", held_out=0).channel()
        instrumented.append((channel.gain, channel.time_constant, channel.delay))
        for (low, high), true in zip(channel.intervals.values(), (2, 30, 5), strict=True):
            covered.append(low <= true <= high)
    errors = np.std(instrumented, axis=0) / np.sqrt(8)
    assert (abs(np.mean(instrumented, axis=0) - (2, 30, 5)) < 2 * errors).all()
    assert np.mean(plain) - 5 > 3 * errors[2]
    assert np.mean(covered) > 0.85


def test_a_set_point_that_tracks_in_manual_is_not_used():
    random = np.random.default_rng(0)
    u = steps(random, 600, 60)
    y = noisy(random, 2 * respond([20, 1], u, 1, 4), 0.03)
    with pytest.warns(CosimWarning, match="no input is seen to follow SP"):
        found = identify(
            {"time": np.arange(600), "OP": u, "PV": y, "SP": y}, "OP", "PV", setpoint="SP"
        )
    assert found.channel().gain == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(("memory", "input_noise", "lead"), [(0.95, 0.2, 0), (0.0, 0.0, 1)])
def test_an_output_that_only_reveals_its_input_is_no_feedback(memory, input_noise, lead):
    """The input is measured with noise, or is logged a sample late."""
    random = np.random.default_rng(0)
    u = scipy.signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=1000))
    y = noisy(random, respond([4, 1], u, 1), 0.05)
    logged = np.roll(u, lead) + random.normal(0, input_noise, 1000)
    assert not identify({"time": np.arange(1000), "u": logged, "y": y}, "u", "y").under_feedback


def test_the_commands_hand_out_no_settings_without_the_set_point(cli, tmp_path):
    random = np.random.default_rng(0)
    data = write_csv(tmp_path / "loop.csv", closed_loop_record(random, moving(random), load=0.1))
    words = "identify", data, "--input", "OP", "--output", "PV", "--no-plot", "--out", "."
    assert "under feedback" in cli(*words)[2]
    assert "// Warning: the record was taken under" in (tmp_path / "Identified.mo").read_text()
    status, out, err = cli("tune", "model.json")
    assert (status, out) == (2, "")
    assert "under feedback" in err
    assert "# Warning: forced" in cli("tune", "model.json", "--force", "--method", "simc")[1]

    cli(*words, "--setpoint", "SP")
    out = cli("tune", "model.json", "--json", "--method", "simc")[1]
    tuning = json.loads(out)["tunings"]["simc"]
    assert tuning["arguments"]["kc"] == pytest.approx(30 / (2 * 10), rel=0.2)
