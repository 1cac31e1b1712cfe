"""All records here are synthetic."""

import warnings

import numpy as np
import pytest

from cosim import CosimWarning, InputError
from cosim.design import identify, tune
from support.records import noisy, plant_test, respond, steps

pytestmark = pytest.mark.filterwarnings("error")
TIME = np.arange(360)
FIRST = 1.0 * (TIME >= 20) - 2.0 * (TIME >= 65) + 1.0 * (TIME >= 110)
SECOND = np.roll(FIRST, 180)


def in_turn(y, share=0.02, **options):
    record = {"time": TIME, "a": FIRST, "b": SECOND, "y": noisy(np.random.default_rng(0), y, share)}
    return identify(record, ["a", "b"], "y", **options)


def parameters(channel):
    return channel.gain, channel.time_constant, channel.delay


@pytest.mark.parametrize("plan", ["in turn", "together", "overlapping"])
def test_the_truth_lies_in_the_interval_about_95_times_in_100(plan):
    covered, misses = [], []
    for seed in range(18):
        random = np.random.default_rng(seed)
        a, b = plant_test(random, plan)
        gains = random.choice([-1, 1], 2) * 10 ** random.uniform(-0.7, 0.3, 2)
        truth = np.transpose([gains, random.uniform(3, 20, 2), random.uniform(0, 12, 2)])
        y = sum(k * respond([t, 1], u, 1, d) for u, (k, t, d) in zip((a, b), truth, strict=True))
        record = {"time": TIME, "a": a, "b": b, "y": noisy(random, y, 0.04, 0.8 * (seed % 2))}
        with warnings.catch_warnings(action="ignore", category=CosimWarning):
            found = identify(record, ["a", "b"], "y", initial="rest", held_out=0)
        for channel, values in zip(found.inputs.values(), truth, strict=True):
            for (low, high), true in zip(channel.intervals.values(), values, strict=True):
                covered.append(low <= true <= high)
                misses.append(abs((low + high) / 2 - true) / (high - low) * 2)
    assert np.mean(covered) >= 0.87  # three standard errors of 108 trials below 0.95
    assert max(misses) < 2.5
    assert np.median(misses) > 0.2  # 0.34 for a normal error, so the intervals are not padded


def test_the_first_input_does_not_take_over_the_stronger_second():
    found = in_turn(0.2 * respond([6, 1], FIRST, 1, 3) + 0.6 * respond([6, 1], SECOND, 1, 3), 0.005)
    assert parameters(found.inputs["a"]) == pytest.approx((0.2, 6, 3), rel=0.03)
    assert parameters(found.inputs["b"]) == pytest.approx((0.6, 6, 3), rel=0.03)


def test_an_input_that_moves_only_at_the_end_gives_no_held_out_score():
    assert in_turn(respond([6, 1], FIRST + SECOND, 1, 3), held_out=0.5).held_out is None


@pytest.mark.parametrize("lags", [[6, 1], [24, 11, 1]])
def test_a_rival_that_fits_as_well_is_shown_and_a_bound_settles_it(lags):
    """With two lags it even fits better, as the late copy of `a` stands in for the second."""
    y = 0.6 * respond(lags, SECOND, 1, 3)
    with pytest.warns(CosimWarning) as caught:
        found = in_turn(y, 0.005)
    assert any("another model fits as well" in str(each.message) for each in caught)
    assert found.inputs["b"].gain == pytest.approx(0.6, rel=0.05)
    assert found.inputs["a"].intervals["delay"][1] > 180
    # Which rival the search ends on depends on rounding, and with it what is named as doubtful.
    assert found.inputs["b"].intervals["gain"][0] < 0.06
    with pytest.raises(InputError, match=r"(?s)did not determine b\..*--bound a\.delay=0:"):
        tune(found, input="b")
    with warnings.catch_warnings(action="ignore", category=CosimWarning):
        bounded = in_turn(y, 0.005, bounds={"delay": (0, 60)})
        assert tune(bounded, input="b").stable
    assert bounded.inputs["a"].intervals["delay"] == (0, 60)


def test_a_delay_beyond_the_next_inputs_test_is_found_and_so_is_its_twin():
    """The inputs can swap their responses, with delays of 183 s and 35 s."""
    y = respond([6, 1], FIRST, 1, 215) - 0.5 * respond([4, 1], SECOND, 1, 3)
    with pytest.warns(CosimWarning, match="another model fits as well"):
        low, high = in_turn(y, 0.005).inputs["a"].intervals["delay"]
    assert low < 183 < 215 < high
    found = in_turn(y, 0.005, bounds={"b.delay": (0, 20)})
    assert parameters(found.inputs["a"]) == pytest.approx((1, 6, 215), rel=0.02)


def test_a_quiet_start_is_not_taken_for_motions_that_cancel():
    random, time = np.random.default_rng(0), np.arange(600)
    a = np.select([time < 10, time < 200, time < 400], [0, 100, 5], 70)
    b = np.select([time < 100, time < 300, time < 500], [0, 50, 80], 10)
    y = 0.6 * respond([2800, 160, 1], a, 1) + 0.1 * respond([14000, 240, 1], b, 1)
    record = {"time": time, "a": a, "b": b, "y": noisy(random, y, 0.004)}
    with warnings.catch_warnings(action="ignore", category=CosimWarning):
        found = identify(record, ["a", "b"], "y")
    assert found.at_rest
    assert found.inputs["a"].gain == pytest.approx(0.6, rel=0.15)


def test_an_input_without_effect_has_no_delay_to_show():
    random = np.random.default_rng(1)
    a, b = steps(random, 360, 23), steps(random, 360, 31)
    record = {"time": TIME, "a": a, "b": b, "y": noisy(random, respond([6, 1], a, 1, 3), 0.05)}
    with pytest.warns(CosimWarning, match="b moves the output too little"):
        intervals = identify(record, ["a", "b"], "y").inputs["b"].intervals
    assert intervals["gain"][0] < 0 < intervals["gain"][1]
    assert intervals["delay"] == (0, np.inf)
