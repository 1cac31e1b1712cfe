import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cosim
from cosim.control import (
    Delay,
    Gain,
    Limiter,
    Noise,
    Quantizer,
    RateLimiter,
    Selector,
    Step,
    Stiction,
    Sum,
)
from support.block_runs import Samples, respond

THREE = {"u1": [1, 5, 3], "u2": [2, 4, 9], "u3": [3, 0, 6]}


@pytest.mark.parametrize(
    ("block", "inputs", "expected"),
    [
        (Sum([1, -1, 0.5]), THREE, [0.5, 1, -3]),
        (Gain(-2), {"u": [1, 3]}, [-2, -6]),
        (Limiter((0, 2)), {"u": [-1, 1, 3]}, [0, 1, 2]),
        (Limiter((None, 2)), {"u": [-1, 3]}, [-1, 2]),
        (Selector("min", 3), THREE, [1, 0, 3]),
        (Selector("max", 3), THREE, [3, 5, 9]),
        (Selector("median", 3), THREE, [2, 4, 6]),
        (Selector("switch", 3), THREE | {"index": [3, 1, 2]}, [3, 5, 9]),
        (RateLimiter(2, 4), {"u": [5, 9, 9, 6.5, 0, 0]}, [5, 6, 7, 6.5, 4.5, 2.5]),
        (RateLimiter(2, initial=0), {"u": [5, 5, -5]}, [1, 2, 1]),
        (RateLimiter(math.inf, 2), {"u": [0, 9, 0]}, [0, 9, 8]),
        (Quantizer(0.5, offset=0.1), {"u": [0.3, 0.4, -0.2, 1.1]}, [0.1, 0.6, -0.4, 1.1]),
        (Delay(), {"u": [1, 2, 3]}, [1, 1, 2]),
        (Delay(0, initial=7), {"u": [1, 2, 3]}, [1, 2, 3]),
        (Delay(1.5, initial=7), {"u": [1, 2, 3, 4, 5]}, [7, 7, 7, 1, 2]),
        (Delay(0.625), {"u": [0, 4, 8, 12]}, [0, 0, 3, 7]),
        (Stiction(2), {"u": [0, 1, 2, 3, 2, 1, 0]}, [0, 0, 1, 2, 2, 2, 1]),
        (Stiction(2, 2), {"u": [0, 1, 2, 3, 4, 5, 6, 4, 3]}, [0, 0, 0, 3, 3, 3, 6, 6, 3]),
        (Stiction(3, 1, initial=5), {"u": [4, 2.5]}, [5, 3.5]),
    ],
)
def test_a_block_follows_its_law(block, inputs, expected):
    assert_allclose(respond(block, 0.5, **inputs), expected)


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        (Limiter(("30 degC", "40 degC")), [303.15, 313.15]),
        (RateLimiter("120 degC/min"), [300, 302]),
        (Quantizer("10 degC", offset="0 degC"), [303.15, 323.15]),
        (Stiction("4 degC", initial="20 degC"), [298, 318]),
        (Delay(initial="20 degC"), [293.15, 300]),
    ],
)
def test_levels_and_differences_may_have_units(block, expected):
    assert_allclose(respond(block, u=Samples([300, 320], "K")), expected)


def test_signals_of_different_units_are_converted_before_they_are_compared():
    levels = {"u1": [1, 1], "u2": Samples(0.5, "m"), "u3": Samples(20, "cm")}
    assert_allclose(respond(Selector("min", 3), **levels), 0.2)


@pytest.mark.parametrize("dt", [0.1, 0.01, 1 / 3])
def test_a_delay_of_whole_samples_is_exact_despite_rounding(dt):
    y = respond(Delay(7 * dt), dt, samples=12, u=Step(2, 5, at=0))
    assert y.tolist() == [2] * 7 + [5] * 5


def test_a_delay_closes_a_loop_of_blocks():
    system = cosim.System()
    system.add("sum", Sum([1, 0.5]))
    system.add("last", Delay())
    system.set("sum.u1", 1)
    system.connect("last.y", "sum.u2")
    system.connect("sum.y", "last.u")
    assert_allclose(system.simulate(3, 1)["sum.y"], [1, 1.5, 1.75, 1.875])


def test_a_delay_is_as_long_when_its_input_is_assigned():
    system = cosim.System()
    system.add("delay", Delay(2))
    system.set("delay.u", 0)
    with system.start(step=1) as sim:
        sim.step()
        sim["delay.u"] = 1
        for _ in range(3):
            sim.step()
        assert sim.result()["delay.y"].tolist() == [0, 0, 0, 1, 1]


def test_a_plant_initialises_through_a_chain_of_blocks(build_text):
    plant = build_text("""model Settled input Real u; output Real x;
        initial equation der(x) = 0; equation der(x) = u - x; end Settled;""")
    chain = [Step(2, 9), Gain(3), Delay(2), Delay(2), Limiter((0, 5)), RateLimiter(1), Stiction(1)]
    system = cosim.System()
    for k, block in enumerate([*chain, cosim.FMU(plant)]):
        system.add(f"c{k}", block)
        if k:
            system.connect(f"c{k - 1}.y", f"c{k}.u")
    assert_allclose(system.simulate(3, 1)[f"c{len(chain)}.x"], 5)


@pytest.mark.parametrize(("correlation_time", "expected"), [(0, 0), (2, math.exp(-0.5))])
def test_noise_has_its_spread_and_its_correlation(correlation_time, expected):
    y = respond(Noise(0.3, seed=1, correlation_time=correlation_time), samples=40_000, u=5)
    assert y.mean() == pytest.approx(5, abs=0.01)
    assert y.std() == pytest.approx(0.3, rel=0.02)
    assert np.corrcoef(y[1:], y[:-1])[0, 1] == pytest.approx(expected, abs=0.02)


def test_noise_repeats_and_is_shared_only_through_a_seed():
    system = cosim.System()
    for name, seed in {"a": None, "b": None, "c": 4, "d": 4}.items():
        system.add(name, Noise(1, seed))
    first, second = system.simulate(2000, 1), system.simulate(2000, 1)
    assert (first["a.y"] == second["a.y"]).all()
    assert (first["c.y"] == first["d.y"]).all()
    assert abs(np.corrcoef(first["a.y"], first["b.y"])[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sum([]), "list such as"),
        (lambda: Sum("+-"), "finite real numbers"),
        (lambda: Selector("mni"), "min"),
        (lambda: RateLimiter(-1), "at least 0"),
        (lambda: Noise(1, seed=0.5), "whole number"),
        (lambda: Quantizer(0), "above zero"),
        (lambda: Delay(0.5), "shorter than the block's period"),
        (lambda: Delay(-1), "at least 0"),
        (lambda: RateLimiter("1 K"), "rising: .* dimensions differ"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(cosim.InputError, match=message):
        respond(make(), u=Samples([1, 2], "K"))


def test_a_switch_has_no_position_zero():
    with pytest.raises(cosim.SimulationError, match="from 1 to 2, not 0"):
        respond(Selector("switch"), u1=1, u2=2, index=[1, 0])
