"""A horizon that is too short gets a terminal cost or a warning, before the run."""

import re

import control
import numpy as np
import pytest

import cosim
from cosim.control import LTI, MPC
from cosim.design import trim

pytestmark = pytest.mark.filterwarnings("error::cosim.CosimWarning")
LOWER_LEVELS = {"controlled": ["h1", "h2"], "output_weights": 1e4, "rate_weights": 1}
INVERSE = control.tf([-10, 1], [25, 10, 1])


@pytest.fixture
def four_tanks(model):
    setting = {"gamma1": 0.43, "gamma2": 0.34, "k1": 3.14e-6, "k2": 3.29e-6, "v1": 3.15, "v2": 3.15}
    return trim(model("QuadrupleTank", **setting))


def test_a_short_horizon_settles_behind_a_right_half_plane_zero(four_tanks, loop):
    mpc = MPC(four_tanks.fmu, 20, **LOWER_LEVELS, limits=(0, 10))
    wanted = {"h1": 0.14, "h2": four_tanks.outputs["h2"]}
    result = loop(four_tanks.fmu, mpc, wanted).simulate(2000, 5)
    assert {name: result[f"plant.{name}"][-1] for name in wanted} == pytest.approx(wanted, abs=2e-6)


def test_without_the_terminal_cost_it_names_the_zero(four_tanks, loop):
    mpc = MPC(four_tanks.fmu, 20, **LOWER_LEVELS, terminal_cost=False)
    with pytest.warns(cosim.CosimWarning, match=r"t = 0 s: .* right-half-plane zero at 0\.0128"):
        loop(four_tanks.fmu, mpc, {"h1": 0.124, "h2": 0.132}).simulate(5, 5)


def test_the_warning_gives_the_growth_that_a_run_shows(loop):
    mpc = MPC(INVERSE, 4, rate_weights=1, terminal_cost=False)
    with pytest.warns(cosim.CosimWarning, match="not stable") as caught:
        y = loop(LTI(INVERSE), mpc, {"y": 1}).simulate(200, 1)["plant.y"]
    doubling = float(re.search(r"double every (\S+) s", str(caught[0].message))[1])
    assert doubling == pytest.approx(1 / np.log2(y[-1] / y[-2]), rel=5e-3)


def test_a_dead_time_that_outlasts_the_horizon(model, loop):
    def run(**options):
        mpc = MPC(model("Delayed"), 3, rate_weights=1, **options)
        return loop(model("Delayed"), mpc, {"y": 1}).simulate(30, 0.5)["plant.y"][-1]

    assert run() == pytest.approx(1, abs=1e-5)
    with pytest.warns(cosim.CosimWarning, match="never be corrected"):
        assert run(terminal_cost=False) == 0


def test_a_spare_input_does_not_keep_the_terminal_cost_away(loop):
    twice = control.tf([[[-10, 1], [-20, 2]]], [[[25, 10, 1]] * 2])
    result = loop(LTI(twice), MPC(twice, 4, rate_weights=1), {"y": 1}).simulate(150, 1)
    assert result["plant.y"][-1] == pytest.approx(1, abs=1e-4)


def test_what_no_law_can_hold_is_warned_of(loop):
    adrift = control.ss([[-1, 0], [0, 0.1]], [[1], [0]], [[1, 1]], 0)
    with pytest.warns(cosim.CosimWarning) as caught:
        loop(LTI(adrift), MPC(adrift, 5, rate_weights=1), {"y": 1}).simulate(1, 1)
    assert "errors would double every 6.93 s" in str(caught[-1].message)
