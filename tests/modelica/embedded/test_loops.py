"""Algebraic loops: what is recorded meets the model's own equations, on the solution meant."""

import random
import re

import fmpy
import numpy as np
import pytest
from scipy.optimize import brentq

import cosim
from support.fmi_calls import CS, ME, simulate

SEEDS = 20
FUNCTIONS = {
    name: getattr(np, name) for name in ("abs", "sqrt", "sign", "exp", "log", "sin", "cos")
}
ACID = [
    "H*OH = 1e-14",
    "H*A = K1*HA",
    "H*B = K2*A",
    "c = HA + A + B",
    "c*(1.5 - 1.4*cos(w*time)) + H = OH + A + 2*B",
]
CONSTANTS = {"K1": (1e-7, 1e-1), "K2": (1e-13, 1e-7), "c": (1e-4, 1), "w": (1, 20)}
# The unknowns, the ranges of the parameters, and the equations, whose terms spaces separate.
FAMILIES = {
    "titration": ("H(start = 1e-5, min = 0), OH, HA, A, B", CONSTANTS, ACID),
    "titration with no start": ("H(min = 0), OH(min = 0), HA, A, B", CONSTANTS, ACID),
    "titration in one unknown": (
        "H(start = 1e-3, min = 0)",
        CONSTANTS,
        ["c*(1-cos(w*time)) + H = 1e-14/H + c*K2/(K2+H)"],
    ),
    "pipes": (
        "p, r, a, b, c, d",
        {"k1": (1e-2, 1e9), "k2": (1e-2, 1e9), "k3": (1e-2, 1e9), "dp": (1, 1e6), "w": (1, 20)},
        [
            "5e6 + dp*sin(w*time) = p + k1*a*abs(a)",
            "p = r + k2*b*abs(b)",
            "p = r + k3*c*abs(c)",
            "r = 5e6 + k1*d*abs(d)",
            "a = b + c",
            "d = b + c",
        ],
    ),
    "diode": (
        "v, i",
        {"leak": (1e-20, 1e-6), "R": (1e-2, 1e9), "u": (0.1, 300), "w": (1, 20)},
        ["i + leak = leak*exp(v/0.025)", "u*cos(w*time) = v + R*i"],
    ),
    "far from the nominals": (
        "x, y",
        {"a": (1e-24, 1e12), "b": (1e-24, 1e12), "w": (1, 20)},
        ["x/a + (x/a)^3 = y/b + 5*sin(w*time)", "y/b + (y/b)^3 + x/a = 3"],
    ),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_equations_hold_at_each_recorded_point(build_text, family):
    unknowns, ranges, equations = FAMILIES[family]
    names = re.sub(r"\(.*?\)", "", unknowns).split(", ")
    parameters = ", ".join(f"{name} = 1" for name in ranges)
    path = build_text(
        f"model M parameter Real {parameters}; output Real {unknowns}; "
        f"equation {'; '.join(equations)}; end M;"
    )
    for seed in range(SEEDS):
        chance = random.Random(seed)
        values = {name: 10 ** chance.uniform(*np.log10(ends)) for name, ends in ranges.items()}
        result = simulate(path, (CS, ME)[seed % 2], step=0.05, parameters=values)
        values |= {"time": result.time, **{name: result[f"plant.{name}"] for name in names}}
        for equation in equations:
            left, right = (
                np.broadcast_arrays(
                    result.time,
                    *(eval(t.replace("^", "**"), FUNCTIONS | values) for t in side.split(" + ")),
                )[1:]
                for side in equation.split(" = ")
            )
            size = np.abs([*left, *right]).sum(axis=0)
            assert np.all(np.abs(sum(left) - sum(right)) <= 1e-8 * size), (seed, equation)
        assert np.all(values.get("H", 1) > 0), seed


def test_a_titration_without_bounds_keeps_its_sign(build_text):
    path = build_text(
        "model M output Real H(start = 0.01); equation H + 0.02*time - 0.01 = 1e-14/H; end M;"
    )
    assert simulate(path, step=1 / 3)["plant.H"][-1] == pytest.approx(1e-12, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "equation",
    [
        "y*y + 1e-3 = 0.5 - time",
        "noEvent(if y > 0 then y + 1 else y - 1) = 1.5 - time",
        "1e-20/(y - 2) = 1e-20*max(0.7 - time, 0) + 1e-20*max(time - 0.7, 0)*noEvent(sign(2 - y))",
    ],
)
def test_what_has_no_solution_is_an_error(build_text, equation):
    path = build_text(f"model M output Real y(start = 3); equation {equation}; end M;")
    with pytest.raises(cosim.SimulationError, match="no solution is found"):
        simulate(path)


ANGLES = {
    "follower": "sin(y)*cos(x) = cos(y)*sin(x)",
    "universal joint": "sin(y)*c = 0.8*cos(y)*s",
}


@pytest.mark.parametrize("case", ANGLES)
def test_an_angle_slips_no_turn_however_long_the_steps(build_text, case):
    path = build_text(
        "model M output Real y(start = 0); Real x(start = 0), s = sin(x), c = cos(x); "
        f"constant Real pi = 2*asin(1); equation der(x) = 10*pi; {ANGLES[case]}; end M;"
    )
    for kind in (CS, ME):
        assert simulate(path, kind, stop=8, step=0.4)["plant.y"][-1] == pytest.approx(80 * np.pi)
    for solver in ("Euler", "CVode"):
        options = {"fmi_type": ME, "solver": solver, "step_size": 0.2, "output_interval": 0.2}
        assert fmpy.simulate_fmu(path, stop_time=8, **options)["y"][-1] == pytest.approx(80 * np.pi)


def test_a_solution_that_ends_is_warned_of(build_text, caplog):
    path = build_text("model M output Real y(start = -1.5); equation y^3 - y = 2*time - 1; end M;")
    assert simulate(path)["plant.y"][-1] == pytest.approx(brentq(lambda y: y**3 - y - 1, 1, 2))
    assert "ends or jumps between t = 0." in caplog.text


@pytest.mark.parametrize("band", [1e-3, 0.5])
def test_branches_that_do_not_quite_meet(build_text, band):
    path = build_text(f"""model M
        Real c = 1 + time, hot(start = 50), cold(start = 50), a = 100 - cold, b = hot;
        output Real q = 1.5*cold;
      equation
        q = c*(100 - hot);
        q = 3*(if abs(a - b) < {band} then (a + b)/2 else (a - b)/log(a/b));
      end M;""")
    for kind in (CS, ME):
        result = simulate(path, kind, step=1 / 7)
        c = 1 + result.time
        decay = np.exp(-3 * (1 / c - 1 / 1.5))
        assert result["plant.q"] == pytest.approx(100 * c * (1 - decay) / (1 - decay * c / 1.5))


def test_a_trigger_goes_straight_from_limit_to_limit(build_text):
    path = build_text("""model M
        output Real y(start = 5); Real e = 1e4*(y/2 - 4*time);
        equation y = if e > 5 then 5 elseif e < -5 then -5 else e;
      end M;""")
    assert list(simulate(path, step=0.25)["plant.y"]) == [5, 5, 5, -5, -5]


def test_what_singular_equations_leave_open_stays_at_its_start(build_text):
    path = build_text("""model M
        output Real p(start = 7), a(start = 1), b(start = 2);
        Real shut = max(time - 2, 0);
        equation a + a^3 = shut*(9 - p); b + b^3 = shut*(p - 1); a = b + shut*p^2;
      end M;""")
    result = simulate(path)
    assert [result[f"plant.{name}"][-1] for name in "pab"] == pytest.approx([7, 0, 0])
