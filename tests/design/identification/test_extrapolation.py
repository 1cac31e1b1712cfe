"""First-order models of processes of higher order, whose gain is 0.8. The records are synthetic."""

import numpy as np
import pytest

from cosim import CosimWarning, InputError
from cosim.design import identify, tune
from support.records import noisy, respond

TIME = np.arange(0, 6000, 5.0)
HEATER = np.convolve([170, 1], np.convolve([30, 1], [10, 1]))
FLICKER = 100.0 * (TIME % 100 < 50)


def record(u, before):
    y = 20 + 0.8 * respond(HEATER, np.append(np.full(400, before), u), 5)[400:]
    return {"time": TIME, "u": u, "y": noisy(np.random.default_rng(0), y, 0.005)}


def test_a_cold_start_under_a_flickering_input_gives_no_gain():
    with pytest.warns(CosimWarning, match=r"do not determine u\.gain.*--before"):
        found = identify(record(FLICKER, before=0), "u", "y")
    low, high = found.inputs["u"].intervals["gain"]
    assert low < 0.8 < high
    with pytest.raises(InputError, match=r"u\.gain"):
        tune(found)


def test_an_input_that_never_rests_gives_no_gain():
    time = np.arange(3000)
    u = 100.0 * (np.sin(time / 3 + np.sin(time / 40)) > 0)
    y = 0.3 * respond(np.convolve([8, 1], [1, 1]), u, 1) + 0.5 * respond([300, 1], u, 1)
    data = {"time": time, "u": u, "y": noisy(np.random.default_rng(0), y, 0.002)}
    with pytest.warns(CosimWarning, match=r"u\.gain: the input's mean level never changes"):
        identify(data, "u", "y", window=(2000, None), initial="estimate")


def test_long_steps_show_the_gain_although_the_kind_is_wrong():
    found = identify(record(100.0 * (TIME % 2000 > 1000), before=0), "u", "y")
    assert not found.undetermined
    assert found.inputs["u"].gain == pytest.approx(0.8, rel=0.02)
