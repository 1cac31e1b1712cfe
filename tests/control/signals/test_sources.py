import numpy as np
import pytest
from numpy.testing import assert_allclose

from cosim import InputError
from cosim.control import Constant, Pulse, Ramp, Sine, Step, Sum
from support.block_runs import Samples, respond

K = np.arange(101)
T = K / 10


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (Constant(3), 3 + 0 * T),
        (Step(1, 4, at=0.3), np.where(K < 3, 1, 4)),
        (Step(1, 4, at="0.1 min"), np.where(K < 60, 1, 4)),
        (Ramp(1, -3, at=2, duration=4), np.interp(T, [2, 6], [1, -3])),
        (Pulse(1, 2, at=0.7, width=0.2), np.where((K >= 7) & (K < 9), 2, 1)),
        (Pulse(at=0.3, width=0.3, cycle=0.7), (K >= 3) & ((K - 3) % 7 < 3)),
        (Sine(2, 0.25, offset=1, phase=0.5), 1 + 2 * np.sin(np.pi / 2 * T + 0.5)),
    ],
)
def test_a_source_follows_its_formula(source, expected):
    assert_allclose(respond(source, 0.1, samples=len(T)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (Step("20 degC", "30 degC", at=1), [293.15, 303.15]),
        (Sine("2 degC", 0.25, offset="20 degC"), [293.15, 295.15]),
    ],
)
def test_levels_take_the_unit_of_what_they_meet(source, expected):
    assert_allclose(respond(Sum(), u1=Samples([0, 0], "K"), u2=source), expected)


def test_a_pulse_cannot_outlast_its_cycle():
    with pytest.raises(InputError, match="longer than the cycle"):
        Pulse(width=2, cycle=1)
