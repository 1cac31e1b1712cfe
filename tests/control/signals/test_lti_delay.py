import numpy as np
import pytest

import cosim
from cosim.control import LTI, Gain, Step

LAG = {"numerator": [2], "denominator": [3, 1]}


def run(block, source):
    system = cosim.System()
    system.add("g", block)
    system.add("source", source)
    system.connect("source.y", "g.u")
    result = system.simulate(12, 0.5)
    return result.time, result["g.y"]


@pytest.mark.parametrize("at", [0, 1])
@pytest.mark.parametrize("delay", [0.2, 0.5, 1.5, 3.3])
def test_a_held_input_is_delayed_exactly(delay, at):
    t, y = run(LTI(numerator=[1, 2], denominator=[3, 1], delay=delay), Step(after=1, at=at))
    since = t - at - delay
    assert y == pytest.approx((since >= 0) * (2 - 5 / 3 * np.exp(-since / 3)), abs=1e-12)


@pytest.mark.parametrize("method", ["zoh", "tustin"])
def test_a_steady_start_fills_the_delay(method):
    t, y = run(LTI(**LAG, delay="2.2 s", x0="steady", method=method), Step(4, 5, at=3))
    assert y[t < 4.9] == pytest.approx(8)
    assert y[-1] == pytest.approx(10 - 2 * np.exp(-6.8 / 3), abs=0.02)


def test_a_discrete_system_waits_whole_samples():
    form = {"numerator": [1, 0], "denominator": [1, -0.5], "sample_time": 0.5}
    plain, late = (run(LTI(**form, delay=each), Step(after=1, at=1))[1] for each in (0, 1.5))
    assert late == pytest.approx([0, 0, 0, *plain[:-3]])
    with pytest.raises(cosim.CosimError, match=r"multiple of 0\.5 s"):
        run(LTI(**form, delay=0.7), Step())


def test_a_delayed_gain_closes_a_loop():
    system = cosim.System()
    system.add("g", LTI(numerator=[1], denominator=[1], delay=2, y0=1))
    system.add("half", Gain(0.5))
    system.connect("g.y", "half.u")
    system.connect("half.y", "g.u")
    assert system.simulate(5, 1)["g.y"] == pytest.approx([1, 1, 1.5, 1.5, 1.75, 1.75])


@pytest.mark.parametrize("delay", [-1, [1, 2], "3 kg"])
def test_a_bad_delay_is_refused(delay):
    with pytest.raises(cosim.InputError, match="delay"):
        LTI(**LAG, delay=delay)
