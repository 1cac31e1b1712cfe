"""Products, ratios, curves and the lead-lag."""

import control
import numpy as np
import pytest

import cosim
from cosim.control import Characterizer, LeadLag, Product, Ratio, SplitRange
from support.block_runs import Samples, respond


def test_a_product_multiplies_divides_and_takes_roots():
    assert respond(Product(), u1=[2, -3], u2=[4, 5]) == pytest.approx([8, -15])
    assert respond(Product([1, -1, 0.5]), u1=[6, 1], u2=[3, -4], u3=9) == pytest.approx([6, -0.75])


@pytest.mark.parametrize(("exponent", "base"), [(-1, 0), (0.5, -4)])
def test_a_power_that_does_not_exist_stops_the_run(exponent, base):
    with pytest.raises(cosim.SimulationError, match=f"u1 is {base}, which has no power"):
        respond(Product([exponent]), u1=[1, base])


def test_a_ratio_station_keeps_the_unit_and_takes_a_trim_in_percent():
    wild, trim = Samples([3600, 7200], "kg/h"), Samples([0, 10], "%")
    y = respond(Ratio(0.5, bias="1 kg/min"), u=wild, trim=trim)
    assert y == pytest.approx([1800 + 60, 0.6 * 7200 + 60])


@pytest.mark.parametrize("order", [1, -1])
def test_a_characterizer_is_straight_between_its_points(order):
    x, y, u = [0, 1, 4], [0, 10, 13], np.linspace(-1, 5, 25)
    block = Characterizer(np.column_stack([x, y])[::order])
    assert respond(block, u=u) == pytest.approx(np.interp(u, x, y))


def test_a_split_range_closes_one_valve_before_it_opens_the_other():
    block = SplitRange([("45 %", "0 %"), ("55 %", "100 %")], opening=(4, 20))
    valves = respond(block, u=Samples([-5, 22.5, 50, 77.5, 120], "%"))
    assert valves["y1"] == pytest.approx([20, 12, 4, 4, 4])
    assert valves["y2"] == pytest.approx([4, 4, 4, 12, 20])


def test_a_lead_lag_starts_at_rest_and_follows_its_transfer_function():
    u = np.where(np.arange(60) < 4, 7.0, 8.0)
    y = respond(LeadLag(-2, lead=6, lag=3, delay=1.5), 0.5, u=u)
    expected = control.step_response(control.tf([-12, -2], [3, 1]), np.arange(53) * 0.5).outputs
    assert y == pytest.approx([0] * 7 + list(expected))
    assert respond(LeadLag(2, lag=3, u0=5), u=[7, 7]) == pytest.approx([4, 4])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LeadLag(lead=5, lag=0.1), "a lag of at least the block's period"),
        (lambda: Characterizer([(0, 1), (0, 2)]), "no repeat"),
        (lambda: Characterizer([0, 1]), "not a pair"),
        (lambda: SplitRange([(0, 1)]), "2 pairs or more"),
    ],
)
def test_wrong_arguments_are_named(make, cause):
    with pytest.raises(cosim.InputError, match=cause):
        respond(make(), u=[0, 1])
