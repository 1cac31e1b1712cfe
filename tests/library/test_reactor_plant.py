import numpy as np
import pytest

from support.plants import HOUR, integrate, jacobian, open_loop, plant


@pytest.fixture
def reactor(compiler):
    return plant("ExothermicReactor", compiler)


def test_starts_at_rest_with_the_derived_constants(reactor):
    record = ["default", "plant.jacket.area", "plant.reactor.k0"]
    run = open_loop(reactor, "2 h", "0.5 h", record=record)
    assert run["T"] == pytest.approx(335, abs=1e-8)
    assert run["C"] == pytest.approx(4031, abs=1e-6)
    assert run["Tco"] == pytest.approx(331.4, abs=1e-8)
    assert run["Ci"] == pytest.approx(8218.199, rel=1e-7)
    assert run["jacket.area"] == pytest.approx(4.644694, rel=1e-6)
    assert run["reactor.k0"] * 1e3 * HOUR == pytest.approx(1.647728e10, rel=1e-6)


def test_linearisation(reactor):
    scale = np.array([1e3, 1])  # to kmol/m3
    matrix = jacobian(reactor, ["reactor.c", "reactor.T"], ["Fc"]) / scale[:, None]
    expected = np.array([[-2.5570, -0.26032], [48.128, 4.8512]])
    assert HOUR * matrix[:, :2] * scale == pytest.approx(expected, rel=5e-5)
    assert matrix[:, 2] == pytest.approx([0, -38.643], rel=5e-5)


def test_falls_to_the_cold_steady_state(reactor):
    run = open_loop(reactor, "40 h", "10 h", parameters={"T_start": 330})
    assert run["T"][-1] == pytest.approx(306.46, abs=0.005)


@pytest.mark.parametrize(
    ("upset", "coolant"),
    [({"Ci": 1.05 * 8218.199}, 1.5807), ({"Tci": 297.7}, 1.5444), ({"U_factor": 0.8}, 1.5259)],
)
def test_coolant_that_balances_each_upset(reactor, upset, coolant):
    # At 335 K the mole balance is a quadratic in the concentration.
    rate = (8218.199 - 4031) / 4031**2
    concentration = np.roots([rate, 1, -upset.get("Ci", 8218.199)]).max()
    less, more = (
        open_loop(reactor, 60, 60, upset | {"Fc": flow / HOUR}, {"C_start": concentration})["T"]
        for flow in (coolant - 2e-4, coolant + 2e-4)
    )
    assert less[-1] > 335 > more[-1]


@pytest.mark.parametrize("coolant", [0, 0.7, 5.64])
def test_follows_the_balances_over_the_range_of_the_coolant(reactor, coolant):
    def slopes(t, state):
        c, temperature = state
        rate = 1.647728e10 * np.exp(-69815 / (8.314 * temperature)) * c**2
        cooling = 0
        if coolant:
            u = 3065 / (0.5 + 0.5 * (1.41 / coolant) ** 0.8)
            approach = 1 - np.exp(-u * 4.644694 / (coolant * 4180))
            cooling = coolant * 4180 * (temperature - 294.7) * approach
        heating = (69815 * rate - cooling / 1.36) / (800 * 3.13)
        return 1.13 / 1.36 * np.array([8.218199 - c, 294.7 - temperature]) + [-rate, heating]

    run = open_loop(reactor, "2 h", "0.05 h", {"Fc": coolant / HOUR})
    c, temperature = integrate(slopes, [4.031, 335], run["time"] / HOUR)
    assert run["T"] == pytest.approx(temperature, abs=2e-3)
    assert run["C"] == pytest.approx(1e3 * c, abs=0.1)
