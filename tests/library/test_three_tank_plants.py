import numpy as np
import pytest
from fmpy.validation import validate_fmu

from support.plants import integrate, jacobian, open_loop, plant

LEVELS = ("h1", "h2", "h3")
STATES = ("tank1.h", "tank2.h", "tank3.h")
REST = np.array([0.07025, 0.060125, 0.05])
Q_REST = 169.368e-6


@pytest.fixture
def tanks(compiler):
    return plant("ThreeTank", compiler)


def starting_at(levels):
    return {"dh_start": list(levels - REST)}


def torricelli(inflow):
    def slopes(t, h):
        heads = -np.diff([*h, 0])
        flows = np.array([1, 1, 0.45]) * 3.8e-4 * np.sign(heads) * np.sqrt(2 * 9.81 * abs(heads))
        return -np.diff([inflow, *flows]) / 176.71e-4

    return slopes


def test_is_a_valid_fmu(tanks):
    assert validate_fmu(str(tanks)) == []


def test_starts_at_the_true_equilibrium(tanks):
    run = open_loop(tanks, 500, 50)
    assert run["q1"] == pytest.approx(Q_REST, rel=1e-5)
    for name, level in zip(LEVELS, REST, strict=True):
        assert run[name] == pytest.approx(level, abs=1e-9)


def test_start_levels_follow_the_parameters(tanks):
    run = open_loop(tanks, 500, 50, parameters={"outlet.Cd": 0.225, "tank1.area": "50 cm2"})
    for name, level in zip(LEVELS, REST + 0.15, strict=True):
        assert run[name] == pytest.approx(level, abs=1e-8)


@pytest.mark.parametrize(
    ("levels", "inflow"),
    [(REST, 3e-4), (np.array([0.02, 0.1, 0.3]), 2e-4)],
    ids=["inflow step", "reversed flows"],
)
def test_follows_torricellis_law(tanks, levels, inflow):
    parameters = starting_at(levels) | {"orifice12.dp_small": 1e-3, "orifice23.dp_small": 1e-3}
    run = open_loop(tanks, 200, 1, {"q1": inflow}, parameters)
    expected = integrate(torricelli(inflow), levels, run["time"])
    assert np.array([run[name] for name in LEVELS]) == pytest.approx(expected, abs=1e-7)


def test_runs_empty_and_stays_so(tanks):
    run = open_loop(tanks, 600, 1, {"q1": 0})
    for name in LEVELS:
        assert run[name].min() >= 0
        assert run[name][100:] == pytest.approx(0, abs=1e-8)


def test_fills_from_empty(tanks):
    parameters = starting_at(np.full(3, 1e-12))
    assert open_loop(tanks, 1000, 10, parameters=parameters)["h3"][-1] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("levels", "numerator", "denominator"),
    [
        ((0.1, 0.075, 0.05), 0.000513432, [1, 1.30069, 0.358795, 0.00869588]),
        (REST, 0.00126773, [1, 1.98908, 0.808156, 0.0214713]),
    ],
    ids=["published levels", "equilibrium"],
)
def test_linearises_to_the_published_transfer_function(tanks, levels, numerator, denominator):
    matrix = jacobian(tanks, STATES, ["q1"], at=dict(zip(STATES, levels, strict=True)))
    a, b = matrix[:, :3], matrix[:, 3] * 1e-4  # in cm and cm3/s
    assert b == pytest.approx([0.00565899, 0, 0], rel=1e-5)
    assert (a @ a @ b)[2] == pytest.approx(numerator, rel=1e-5)
    assert np.poly(a) == pytest.approx(denominator, rel=1e-5)


@pytest.mark.parametrize("dead_time", [5, 12.5])
def test_fopdt_step_response(compiler, dead_time):
    fmu = plant("ThreeTankFOPDT", compiler)
    run = open_loop(fmu, 200, 0.1, {"q1": Q_REST + 10e-6}, {"deadTime": dead_time})
    late = np.maximum(run["time"] - dead_time, 0)
    assert 100 * run["h3"] == pytest.approx(5 + 0.591 * (1 - np.exp(-late / 36.79)), abs=5e-5)
