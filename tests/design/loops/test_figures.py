"""Margins against closed forms, python-control and published figures."""

import math

import control
import numpy as np
import pytest
import scipy.optimize

import cosim
from cosim.control import LTI, PID, Cascade
from cosim.design import analyze
from support.loops import lag, single, wired


def test_an_integrator_with_a_delay_has_the_closed_forms():
    """Sampled, L = k dt z^-n / (z - 1), whose phase is -90 deg - (n + 1/2) w dt."""
    k, delay, dt = 0.3, 2.0, 0.02
    found = analyze(single(lag(1, 1, 0, delay=delay), PID(k)), dt)
    loop, late = found["c"], delay + dt / 2
    crossover, turn = 2 / dt * math.asin(k * dt / 2), math.pi / 2 / late
    assert found.stable
    assert loop.gain_margin == pytest.approx(2 * math.sin(turn * dt / 2) / (k * dt), rel=1e-8)
    assert loop.gain_margin == pytest.approx(math.pi / (2 * k * delay), rel=0.006)
    assert loop.phase_margin == pytest.approx(90 - math.degrees(crossover * late), rel=1e-8)
    assert loop.delay_margin == pytest.approx(math.pi / 2 / crossover - late, rel=1e-8)
    assert (loop.crossover, loop.phase_crossover) == pytest.approx((crossover, turn), rel=1e-8)
    z = np.exp(1j * np.linspace(0.1, 3, 20000) * dt)
    peak = abs(1 / (1 + k * dt * z**-100 / (z - 1))).max()
    assert loop.peak_sensitivity == pytest.approx(peak, rel=1e-6)
    assert loop.least_gain == 0


def test_a_delay_in_an_fmu_counts_to_the_fraction_of_a_sample(model, compiler):
    dt = 0.03  # the delay is 2 s
    turn = scipy.optimize.brentq(lambda w: (2 + dt / 2) * w + math.atan(w) - math.pi, 0, 2)
    loop = analyze(single(model("Delayed", compiler), PID(0.5)), dt)["c"]
    assert loop.gain_margin == pytest.approx(math.hypot(1, turn) / 0.5, rel=2e-4)
    assert loop.phase_margin == loop.delay_margin == math.inf
    assert math.isnan(loop.crossover)


def test_an_unstable_plant_has_a_lower_margin_too():
    assert analyze(single(lag(1, 1, -1), PID(4)), 0.01)["c"].least_gain == pytest.approx(0.25)
    found = analyze(single(lag(1, 1, -1), PID(0.5)), 0.001)
    assert not found.stable
    assert found.poles[0] == pytest.approx(0.5, rel=1e-3)
    assert math.isnan(found["c"].gain_margin)
    assert "UNSTABLE: a disturbance doubles every 1.38" in str(found)
    assert "inf" not in str(found)


def test_of_several_crossovers_the_worst_counts():
    plant, dt = control.tf([25], [1, 0.15, 25]) * control.tf([1], [1, 1]), 0.02
    loop = analyze(single(LTI(plant, delay=0.8), PID(0.3, 0.3)), dt)["c"]
    w = np.linspace(0.01, 12, 400_000)
    z = np.exp(1j * w * dt)
    exact = control.c2d(plant, dt)(z) * z**-40 * (0.3 + 0.3 * dt / (z - 1))
    places = np.flatnonzero(np.diff(abs(exact) > 1))
    lags = (np.angle(exact[places]) + np.pi) % (2 * np.pi)
    assert len(places) == 3
    assert loop.phase_margin == pytest.approx(np.degrees(min(*lags, *2 * np.pi - lags)), rel=2e-3)
    assert loop.delay_margin == pytest.approx((lags / w[places]).min(), rel=2e-3)


def test_random_loops_agree_with_their_poles():
    random, dt, seen = np.random.default_rng(1), 0.1, set()
    for _ in range(12):
        plant = control.tf([random.normal(0, 0.5), 1], np.poly(random.normal(-1, 0.7, 3)))
        kp, ki = 10 ** random.uniform(-1, 0.7), 10 ** random.uniform(-2, 0)
        whole = control.c2d(plant, dt) * control.tf([kp, ki * dt - kp], [1, -1], dt)

        def is_stable(k, whole=whole):
            return abs(np.roots(np.polyadd(whole.den[0][0], k * whole.num[0][0]))).max() < 1

        found = analyze(single(LTI(plant), PID(kp, ki)), dt)
        assert found.stable == is_stable(1)
        seen.add(found.stable)
        for edge in filter(None, (found["c"].gain_margin, found["c"].least_gain) * found.stable):
            assert all(is_stable(edge**power) for power in np.linspace(0, 0.999, 9))
            assert not is_stable(edge**1.001)
    assert seen == {True, False}


def test_a_cascade_is_its_two_controllers():
    plants = {"valve": lag(1, 2, 1, delay=0.5), "tank": lag(2, 20, 1)}
    wires = {"tank.u": "valve.y", "valve.u": "c.u"}
    outer, inner = PID(kc=1, ti=15), PID(kc=1, ti=2)
    whole = wired(
        {**plants, "c": Cascade(outer, inner, outer_period=1)},
        wires | {"c.setpoint": 1, "c.measurement": "tank.y", "c.inner_measurement": "valve.y"},
    )
    apart = wired(
        {**plants, "lc": (outer, 1), "c": inner},
        wires
        | {"lc.setpoint": 1, "lc.measurement": "tank.y"}
        | {"c.setpoint": "lc.u", "c.measurement": "valve.y"},
    )
    one, two = analyze(whole, 0.25), analyze(apart, 0.25)
    for first, second in (("c.outer", "lc"), ("c.inner", "c")):
        for name in ("gain_margin", "phase_margin", "delay_margin", "peak_sensitivity"):
            assert getattr(one[first], name) == pytest.approx(getattr(two[second], name), rel=1e-5)


def test_wood_berry_has_the_published_log_modulus(repository):
    found = analyze(cosim.load_scenario(repository / "scenarios/wood_berry_blt.toml"))
    assert found.log_modulus == pytest.approx(4, abs=0.1)  # Luyben 1986, without sampling

    s = 1j * np.geomspace(0.01, 3, 20000)  # in 1/min
    entries = [[(12.8, 16.7, 1), (-18.9, 21, 3)], [(6.6, 10.9, 7), (-19.4, 14.4, 3)]]
    g = np.array([[k * np.exp(-d * s) / (t * s + 1) for k, t, d in row] for row in entries])
    dt = 0.05
    laws = [kc * (1 + dt / ti / np.expm1(s * dt)) for kc, ti in ((0.375, 8.29), (-0.075, 23.6))]
    (a, b), (c, d) = g * np.array(laws) * np.exp(-s * dt / 2)
    w = (1 + a) * (1 + d) - b * c - 1
    assert found.log_modulus == pytest.approx(20 * np.log10(abs(w / (1 + w)).max()), abs=1e-3)
    for name, loop in (("top", a - b * c / (1 + d)), ("bottom", d - b * c / (1 + a))):
        assert found[name].peak_sensitivity == pytest.approx(abs(1 / (1 + loop)).max(), rel=1e-4)
