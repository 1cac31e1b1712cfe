"""Expected values are closed forms, and python-control's Pade forms."""

import collections
import math

import control
import numpy as np
import pytest

import cosim
from cosim.design.linear.model import LinearModel


def model(a, b, c, d, *delays):
    return LinearModel(*(np.array(each, float) for each in (a, b, c, d, delays)))


def recycle(gain, delay):
    """dx/dt = -x + gain x(t - delay) + u"""
    return model([[-1]], [[1, gain]], [[1], [1]], [[0, 0], [0, 0]], delay)


def chain(first, middle, last):
    """A delay, a lag of 1 s, a delay, a lag of 2 s and a delay."""
    b, c, d = np.zeros((2, 4)), np.zeros((4, 2)), np.zeros((4, 4))
    b[0, 1], b[1, 2] = 1, 0.5
    d[0, 3] = d[1, 0] = c[2, 0] = c[3, 1] = 1
    return model([[-1, 0], [0, -0.5]], b, c, d, first, middle, last)


def step(system, samples):
    x, found = np.zeros(len(system.a)), []
    for _ in range(samples):
        found.append(system.c @ x + system.d[:, 0])
        x = system.a @ x + system.b[:, 0]
    return np.array(found)[:, 0]


def test_the_frequency_response_is_exact():
    s = 1j * np.geomspace(0.01, 300, 9)
    assert recycle(0.6, 2.5).response(s)[:, 0, 0] == pytest.approx(
        1 / (s + 1 - 0.6 * np.exp(-2.5 * s)), rel=1e-12
    )
    assert chain(1, 2, 0.3).after(0.5).response(s)[:, 0, 0] == pytest.approx(
        np.exp(-3.8 * s) / (s + 1) / (2 * s + 1), rel=1e-12
    )


@pytest.mark.parametrize(
    "delays", [(0.3, 0, 0), (0, 0.3, 0), (0, 0, 0.3), (1, 2, 0.5), (0.37, 1.21, 2.9), (0.1,) * 3]
)
def test_sampling_is_exact_to_the_fraction(delays):
    t = np.maximum(0.5 * np.arange(30) - sum(delays), 0)
    expected = 1 + np.exp(-t) - 2 * np.exp(-t / 2)
    lags = chain(*delays).lags(0.5)
    for system in (lags.realized(), lags.with_past(len(lags.terms) + 1)):
        assert step(system, 30) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("delay", [0.13, 1.0, 2.7])
def test_a_recycle_is_sampled_with_all_its_echoes(delay):
    from scipy.special import gammainc

    t = 0.5 * np.arange(60)
    echoes = [0.6**k * gammainc(k + 1, np.maximum(t - k * delay, 0)) for k in range(80)]
    assert step(recycle(0.6, delay).sampled(0.5), 60) == pytest.approx(sum(echoes), abs=1e-7)


def test_a_loop_without_a_lag():
    def loop(gain):
        return model(np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((2, 0)), [[1, gain]] * 2, 0.7)

    expected = [2 - 0.5 ** math.floor(k / 0.7 + 1e-9) for k in range(20)]
    assert step(loop(0.5).sampled(1), 20) == pytest.approx(expected, abs=1e-8)
    with pytest.raises(cosim.InputError, match="echoes do not die out"):
        loop(1).sampled(1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("rate", "gains", "delays"), [(50, [0.9], [0.013]), (1, [0.3, 0.2, 0.2], [0.37, 0.71, 1.13])]
)
def test_loops_with_too_many_echoes_to_follow(rate, gains, delays):
    """dx/dt = rate (u - x + the sum of gain x(t - delay))"""
    from scipy.special import gammainc

    t, expected, echoes = np.arange(8.0), 0, {0: 1.0}
    for passes in range(1, 400):
        later = collections.Counter()
        for age, size in echoes.items():
            expected += size * gammainc(passes, rate * np.maximum(t - age, 0))
            for gain, delay in zip(gains, delays, strict=True):
                later[round(age + delay, 9)] += size * gain
        echoes = {age: size for age, size in later.items() if age < t[-1]}
    count = 1 + len(gains)
    b = rate * np.array([[1, *gains]])
    loops = model([[-rate]], b, np.ones((count, 1)), np.zeros((count, count)), *delays)
    assert step(loops.sampled(1), 8) == pytest.approx(expected, abs=1e-4)


def test_a_delayed_integrator_is_not_doubled():
    both = model([[0]], [[1, 0]], [[1], [0], [1]], [[0, 0], [0, 1], [0, 0]], 2.4)
    assert sorted(abs(np.linalg.eigvals(both.sampled(1).a)))[-2:] == pytest.approx([0, 1])


@pytest.mark.parametrize("order", [0, 1, 2, 5, 10])
def test_pade_forms_are_the_usual_ones(order):
    s = 1j * np.geomspace(0.01, 30, 9)
    delay = control.tf(*control.pade(2.5, order))(s) if order else 1
    found = LinearModel(*recycle(0.6, 2.5).pade(order)).response(s)[:, 0, 0]
    assert found == pytest.approx(1 / (s + 1 - 0.6 * delay), rel=1e-9)


def test_a_part_has_only_what_lies_between():
    c, d = np.eye(3, 2), np.zeros((3, 2))
    c[2, 0] = 1
    both = model([[-1, 0], [0, -2]], [[1, 0], [0, 1]], c, d, 3)
    assert (len(both.part([0], [0]).a), len(both.part([0], [0]).delays)) == (1, 0)
    assert both.part([1], [0]).response(1j) == pytest.approx(both.response(1j)[1:])
