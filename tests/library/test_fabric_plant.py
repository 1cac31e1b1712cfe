import numpy as np
import pytest

from support.plants import HOUR, failure, integrate, jacobian, open_loop, plant

TANKS = (1, 2, 3)
STATES = [f"tank{i}.{name}" for name in "cT" for i in TANKS]
STEAM = [f"S{i}" for i in TANKS]


@pytest.fixture
def fabric(compiler):
    return plant("FabricPreparation", compiler)


def stacked(run, letters):
    return np.array([run[f"{letters}{i}"] for i in TANKS])


def thesis_balances(steam, ua, hr, v):
    """In kmol, kJ and hours."""
    rho, cp, w = 965.34, 4.208, np.array([0.05, 0.09, 0.07, 0.06])
    taken, cloth = v / rho * np.diff(w), v * 1.15 / (rho * cp) * w
    carried = v / rho * w[1:] * [0.8, 0.6, 0.4]
    overflow = np.array([0.075 - taken[0], 0.04 - taken[1] - taken[2], 0.04 - taken[2]])

    def slopes(t, state):
        x, temperature = state[:3], state[3:]
        reacting = 0.88 * 1.056 * np.exp(-3138 / 8.314 / temperature) * x
        heat = hr * reacting - ua * (temperature - 303)
        heat += steam * (2114.3 + cp * (418 - temperature))
        solute = [0.0035 - 0.002, carried[0] * x[0] + overflow[2] * x[2], carried[1] * x[1]]
        liquid = np.array([0.075 * 303, overflow[2] * temperature[2], 0.04 * 303])
        warmth = liquid + cloth[:3] * [303, *temperature[:2]] - (overflow + cloth[1:]) * temperature
        return (
            np.r_[solute - (overflow + carried) * x - reacting, warmth + heat / (rho * cp)] / 0.88
        )

    return slopes


def test_open_loop_temperatures(fabric):
    temperatures = stacked(open_loop(fabric, "150 h", "5 h"), "T").T
    assert temperatures[0] == pytest.approx(343)
    assert temperatures[1] == pytest.approx([361.80, 354.98, 355.56], abs=0.006)
    assert temperatures[-1] == pytest.approx([371.84, 363.83, 362.61], abs=0.006)


def test_steam_that_holds_the_set_points(fabric):
    steam = dict(zip(STEAM, np.array([3.590, 17.261, 17.047]) / HOUR, strict=True))
    run = open_loop(fabric, "150 h", "50 h", steam)
    assert stacked(run, "T")[:, -1] == pytest.approx([358, 353, 353], abs=0.005)


@pytest.mark.parametrize("speed", [1.3 * 840, 0.7 * 840])
def test_follows_the_balances_with_other_parameters(fabric, speed):
    steam, ua, hr = np.array([30, 0, 12]), np.array([611, 400, 520]), 2e5
    parameters = {f"UA{i}": f"{ua[i - 1]} kJ/(h.K)" for i in TANKS} | {"Hr": hr, "v": speed / HOUR}
    run = open_loop(fabric, "5 h", "0.5 h", dict(zip(STEAM, steam / HOUR, strict=True)), parameters)
    slopes = thesis_balances(steam, ua, hr, speed)
    expected = integrate(slopes, [0, 0, 0, 343, 343, 343], run["time"] / HOUR)
    assert stacked(run, "X") == pytest.approx(1e3 * expected[:3], abs=1e-6)
    assert stacked(run, "T") == pytest.approx(expected[3:], abs=1e-5)


def test_linearises_to_the_published_matrices(fabric):
    x, temperature, steam = np.array([3e-3, 4e-4, 4e-5]), np.array([358, 353, 353]), [8, 20, 20]
    at = dict(zip(STATES, [*(1e3 * x), *temperature], strict=True))
    scale = np.array([1e3, 1e3, 1e3, 1, 1, 1])
    matrix = jacobian(fabric, STATES, STEAM, at=at) / scale[:, None]
    a, b = HOUR * matrix[:, :6] * scale, matrix[:, 6:]

    arrhenius = np.diag(np.exp(-377.44 / temperature))
    flows = [[-0.116869, 0, 0], [0.071195, -0.116649, 0.055343], [0, 0.041530, -0.079074]]
    warmth = [[-0.201555, 0, 0], [0.024321, -0.225595, 0.055343], [0, 0.018916, -0.203117]]
    by_temperature = arrhenius * x / temperature**2
    warmth += -0.001177 * np.diag(steam) - 115.191 * by_temperature
    assert a[:3, :3] == pytest.approx(flows - 1.056 * arrhenius, abs=1e-5)
    assert a[:3, 3:] == pytest.approx(-398.572 * by_temperature, rel=1e-4, abs=1e-12)
    assert a[3:, :3] == pytest.approx(-0.305194 * arrhenius, rel=1e-3, abs=1e-9)
    assert a[3:, 3:] == pytest.approx(warmth, abs=1e-5)
    assert b[3:] == pytest.approx(np.diag(1.083518 - 0.001177 * temperature), abs=1e-4)


def test_cloth_that_takes_more_than_is_fed_ends_the_run(fabric, capfd):
    assert "must stay full" in failure(capfd, fabric, 10, 1, parameters={"v": "2000 m/h"})


def test_ph(fabric):
    """Without the ions of water, the thesis's law puts an acid above 7."""
    run = open_loop(fabric, "150 h", "150 h", parameters={f"probe{i}.pKw": 30 for i in TANKS})
    assert stacked(run, "pH")[:, -1] == pytest.approx([7.1, 7.6, 8.1], abs=0.06)
    run = open_loop(fabric, "150 h", "150 h")
    expected = -np.log10(np.sqrt(1.5e-12 * stacked(run, "X") / 1e3 + 1e-14))
    assert stacked(run, "pH") == pytest.approx(expected)
