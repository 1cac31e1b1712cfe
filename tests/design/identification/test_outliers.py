"""All records here are synthetic."""

import numpy as np
import pytest

from cosim import CosimWarning
from cosim.design import identify
from cosim.design.fitting.outliers import find_spikes
from support.records import first_order_record, noisy, respond, steps

pytestmark = pytest.mark.filterwarnings("error")


def assert_true_model(found):
    channel = found.channel()
    assert (channel.gain, channel.time_constant) == pytest.approx((2.5, 20), rel=0.01)
    assert channel.delay == pytest.approx(4.3, abs=0.15)


@pytest.mark.parametrize(
    ("rows", "value"),
    [([700], 170), ([0, 301, 302, 1499], 1e6), (range(400, 460), 0), (range(7, 1500, 19), 200)],
)
def test_outliers_of_the_output_are_named_and_left_out(rows, value):
    record = first_order_record()
    record["y"][rows] = value
    with pytest.warns(CosimWarning, match=f"outliers of y are left out: {len(rows)}, at {rows[0]}"):
        found = identify(record, "u", "y")
    assert_true_model(found)
    assert found.outliers == tuple(rows)
    assert found.fit == pytest.approx(98, abs=0.2)  # the noise is 2 % of the output


def test_they_can_be_kept_and_are_then_pointed_out():
    record = first_order_record()
    record["y"][700] += 40
    with pytest.warns(CosimWarning, match="the worst at 700 s"):
        assert identify(record, "u", "y", outliers="keep").samples == 1500


@pytest.mark.parametrize(("rows", "value"), [([0, 500], 9999), (range(530, 550), 0)])
def test_a_fault_of_the_input_is_told_by_the_outputs_silence(rows, value):
    record = first_order_record()
    record["u"][rows] = value
    with pytest.warns(CosimWarning, match="outliers of u are left out"):
        assert_true_model(identify(record, "u", "y"))


def test_a_pulse_that_the_output_answers_is_none():
    random = np.random.default_rng(0)
    u = steps(random, 400, 80)
    u[50] = 10
    y = noisy(random, 2.5 * respond([20, 1], u, 1, 4.3), 0.01)
    assert_true_model(identify({"time": np.arange(400), "u": u, "y": y}, "u", "y"))


def test_a_short_wait_at_zero_before_the_test_is_none():
    u = np.append(np.zeros(38), steps(np.random.default_rng(0), 1962, 250, 1, 4))
    assert not find_spikes(u).any()


def test_neither_a_fast_response_nor_a_flickering_digit_is_one():
    random, time = np.random.default_rng(0), np.arange(1000)
    u = 1.0 * (time % 170 == 50)
    y = 8 * respond([2, 1], u, 1, 3) + random.normal(0, 0.02, 1000)
    assert not identify({"time": time, "u": u, "y": y.round(1)}, "u", "y").outliers
