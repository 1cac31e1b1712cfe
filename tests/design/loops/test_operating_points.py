"""Where a system is linearised, and what is said when that cannot be done well."""

import itertools
import math
import random

import pytest

import cosim
from cosim.control import (
    LTI,
    PID,
    Gain,
    Noise,
    Quantizer,
    RateLimiter,
    Selector,
    Step,
    Stiction,
    Sum,
)
from cosim.design import analyze
from support.loops import lag, single, wired
from support.systems import small_model


def plant():
    return lag(2, 3, 4, 1, delay=1)


def pi(**more):
    return PID(kc=0.5, ti=4, **more)


@pytest.fixture(scope="module")
def usual():
    return analyze(single(plant(), pi()), 0.25)["c"].gain_margin


def with_block(block, **more):
    return single(plant(), pi(), more={"b": block}, b__u="c.u", plant__u="b.y", **more)


def test_a_nonlinear_plant_is_taken_at_its_setpoint():
    """y = u^2, so the gain at y = r is 2 sqrt(r), and an integrator's limit is ki dt gain = 2."""
    law, setpoint = PID(0, 0.1, bias=1, integration="backward"), Step(before=4, after=9, at=50)
    system = single(small_model("Static", b=0, c=1), law, "r.y", more={"r": setpoint})
    for at, root in ((None, 2), ("1 min", 3)):
        found = analyze(system, 1, at=at)
        assert found.point["c.u"] == pytest.approx(root)
        assert found["c"].gain_margin == pytest.approx(2 / (0.1 * 2 * root))


def test_a_start_that_saturates_does_not_hide_the_loop(usual):
    found = analyze(single(plant(), pi(limits=(0, 0.51)), 1), 0.25)
    assert found["c"].gain_margin == pytest.approx(usual)
    assert not found.warnings


def test_an_unstable_loop_is_found_although_its_run_is_caught_by_the_limits():
    for at in (0, 100, 103):
        system = single(plant(), PID(kc=8, ti=4, limits=(0, 1)))
        assert not analyze(system, 0.25, at=at).stable


@pytest.mark.parametrize(
    "system",
    [
        single(plant(), pi(limits=(0, 0.3))),
        single(plant(), pi(limits=(0, 0.3), anti_windup="none")),
        single(plant(), pi(limits=(0, 0.3), anti_windup="back-calculation")),
        single(plant(), pi(), c__manual=1),
    ],
)
def test_a_loop_at_a_limit_or_in_manual_has_no_margins(system):
    with pytest.warns(cosim.CosimWarning, match="c passes on no small change of measurement"):
        found = analyze(system, 0.25)
    assert found.steady
    assert math.isnan(found["c"].gain_margin)
    assert "c has no margins, as the loop is open" in str(found)


def test_exactly_at_a_limit_the_open_side_counts(usual):
    with pytest.warns(cosim.CosimWarning, match="c stands exactly at a limit"):
        found = analyze(single(plant(), pi(limits=(0, 100)), 0), 0.25)
    assert found["c"].gain_margin == pytest.approx(usual)


def test_a_system_without_a_steady_state_says_so():
    with pytest.warns(cosim.CosimWarning) as caught:
        found = analyze(single(lag(1, 1, 0), PID(1, limits=(1, 2))), 0.25)
    assert not found.steady
    assert "plant does not come to rest" in str(caught[0].message)


def test_a_totaliser_is_named_and_does_no_harm(usual):
    with pytest.warns(cosim.CosimWarning, match="no loop holds a state of total, "):
        found = analyze(single(plant(), pi(), more={"total": lag(1, 1, 0)}, total__u="c.u"), 0.25)
    assert (found.stable, found.steady) == (True, True)
    assert found["c"].gain_margin == pytest.approx(usual)


def test_an_unstable_part_outside_the_loop_makes_the_system_unstable():
    assert not analyze(single(plant(), pi(), more={"x": lag(1, 1, -0.1)}, x__u="c.u"), 0.25).stable


@pytest.mark.parametrize("block", [Noise(0.1), RateLimiter(1e-4)])
def test_noise_and_a_rate_limit_change_nothing(block, usual):
    assert analyze(with_block(block), 0.25)["c"].gain_margin == pytest.approx(usual)


@pytest.mark.parametrize("block", [Quantizer(0.1), Stiction(0.1)])
def test_an_instrument_without_a_slope_is_named(block, usual):
    with pytest.warns(cosim.CosimWarning, match=f"b: a {type(block).__name__} cannot be linear"):
        assert analyze(with_block(block), 0.25)["c"].gain_margin == pytest.approx(usual)


def test_a_gap_is_judged_from_outside(usual):
    with pytest.warns(cosim.CosimWarning, match="outside the gap"):
        found = analyze(single(plant(), pi(gap=0.2)), 0.25)
    assert found["c"].gain_margin == pytest.approx(usual)


class Hiding(cosim.Block):
    inputs, outputs = ("u",), ("y",)

    def __init__(self, how):
        self.how, self.count = how, 0

    def prepare(self, setup):
        self.ticks, self.kept = itertools.count(), bytearray(8)

    def step(self, t, dt, u):
        self.count += 1
        if self.how == "relay":
            return float(u > 0) - float(u < 0)
        if self.how == "random":
            return u + random.random()
        return u * (1 + (self.count if self.how == "counts" else next(self.ticks)) % 3)


@pytest.mark.parametrize("how", ["relay", "random", "counts", "iterator"])
def test_a_block_that_cannot_be_linearised_is_named(how):
    with pytest.raises(cosim.InputError, match=r"b \(Hiding\) cannot be linearised"):
        analyze(with_block(Hiding(how), setpoint=0), 0.25)


def test_outside_the_loops_it_is_left_out(usual):
    system = single(plant(), pi(), more={"b": Hiding("random")}, b__u="c.u")
    with pytest.warns(cosim.CosimWarning, match="it is in no loop, and is left out"):
        assert analyze(system, 0.25)["c"].gain_margin == pytest.approx(usual)


def test_units_convert_on_the_way_round(usual):
    metric = LTI(numerator=[2e3], denominator=[3, 4, 1], delay=1, units={"u": "bar", "y": "mm"})
    law = LTI(numerator=[1e5], denominator=[1], units={"u": "1", "y": "Pa"})
    sensor = LTI(numerator=[1], denominator=[1], units={"u": "m", "y": "m"})
    system = single(
        metric, pi(), more={"law": law, "sensor": sensor},
        law__u="c.u", plant__u="law.y", sensor__u="plant.y", c__measurement="sensor.y",
    )  # fmt: skip
    assert analyze(system, 0.25)["c"].gain_margin == pytest.approx(usual)


def test_any_component_can_be_named_as_the_loop():
    system = wired(
        {"plant": plant(), "error": Sum([1, -1]), "law": Gain(0.5)},
        {"error.u1": 1, "error.u2": "plant.y", "law.u": "error.y", "plant.u": "law.y"},
    )
    found = analyze(system, 0.25, loops="law")
    expected = analyze(single(plant(), PID(0.5)), 0.25)["c"].gain_margin
    assert list(found.loops) == ["law"]
    assert found["law"].gain_margin == pytest.approx(expected)
    with pytest.raises(cosim.InputError, match="law"):
        analyze(system, 0.25, loops="lav")
    with pytest.raises(cosim.InputError, match="needs the step"):
        analyze(system)


def test_offsets_and_scales_change_nothing():
    def margin(gain, u0, y0):
        slow = LTI(numerator=[gain], denominator=[1e6, 3e4, 300, 1], delay=20, u0=u0, y0=y0)
        law = PID(kc=0.5 / gain, ti=300, bias=u0, limits=(u0 - 0.1 / gain, u0 + 0.1 / gain))
        return analyze(single(slow, law, y0), 0.5)["c"].gain_margin

    assert [margin(1e-3, 50, 1e5), margin(1e6, 0, 0)] == pytest.approx([margin(1, 0, 0)] * 2, 1e-5)


def test_what_only_a_constant_drives_comes_to_rest_too():
    system = single(plant(), pi(), "r.y", more={"r": lag(1, 50, 1)}, r__u=3)
    assert analyze(system, 0.25).point["plant.y"] == pytest.approx(3)
    assert not analyze(wired({"alone": lag(1, 1, -1)}, {"alone.u": 1}), 0.1).stable


@pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
def test_an_idle_controller_winds_up_until_the_override_rests():
    limits = {"limits": (0, 100), "kc": 0.5}
    system = wired(
        {"p": lag(2, 30, 1), "f": lag(1, 5, 1), "low": Selector("min")}
        | {"fc": PID(ti=5, **limits), "pc": PID(ti=30, **limits)},
        {"fc.setpoint": 60, "fc.measurement": "f.y", "pc.setpoint": 90, "pc.measurement": "p.y"}
        | {"low.u1": "fc.u", "low.u2": "pc.u", "f.u": "low.y", "p.u": "low.y"},
    )
    found = analyze(system, 1)
    assert [found.point[each] for each in ("p.y", "fc.u")] == pytest.approx([90, 100])
    assert math.isnan(found["fc"].gain_margin)
    assert found["pc"].gain_margin > 1


def test_an_empty_tank_is_filled_and_a_sampling_model_is_refused(build_text):
    source = """model Drain
      parameter Real share = 0;
      input Real u(start = 0);
      output Real y(start = 0, fixed = true, min = 0);
      discrete Real held(start = 0, fixed = true);
    equation
      when sample(0, 1) then held = share*u; end when;
      der(y) = u + held - 0.2*sqrt(max(y, 0));
    end Drain;"""
    file, law = build_text(source), PID(kc=1, ti=10, limits=(0, 1))
    assert analyze(single(cosim.FMU(file), law), 0.1).point["c.u"] == pytest.approx(0.2)
    with pytest.raises(cosim.InputError, match=r"plant cannot be linearised: .* held samples"):
        analyze(single(cosim.FMU(file, {"share": 1}), law), 0.1)


def test_a_blocked_input_that_rests_at_zero_changes_nothing(usual):
    wires = {"cut__u1": "c.u", "cut__u2": "b.y", "c__blocked": "cut.y", "b__u": "c.u"}
    more = {"b": Gain(1), "cut": Sum([1, -1])}
    system = single(plant(), pi(), more=more, plant__u="b.y", **wires)
    assert analyze(system, 0.25)["c"].gain_margin == pytest.approx(usual)
