"""What docs/studies/reactor.md says, beyond the checks of its scenarios."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

import cosim
from cosim.design import design_rst, linearize


@pytest.fixture(scope="module")
def variants(repository):
    return cosim.load_scenario(repository / "scenarios/reactor.toml").variants()


def test_the_imc_model_is_the_linearised_pi_loop(variants):
    parts = variants["imc"].system().components
    plant = linearize(parts["plant"], inputs=["Fc"], outputs=["T"])
    loop = control.feedback(-control.tf([parts["tc"].kp, parts["tc"].ki], [1, 0]) * plant)
    stated = variants["imc"].data["components"]["outer"]
    s = 1j * np.logspace(-5, -1, 9)
    assert_allclose(control.tf(stated["numerator"], stated["denominator"])(s), loop(s), rtol=1e-3)


def test_the_gate_protects_the_regulator_through_noisy_quiet_hours(variants):
    noisy = {
        "simulation.stop": "58 h",
        "step.at": "56 h",
        "training.data": {"time": [*range(0, 14401, 1800), 3e5]},
        "components.sensor": {"type": "Noise", "std": 0.02},
        "connections.sensor.u": "plant.T",
        "connections.tc.measurement": "sensor.y",
        "connections.outer.measurement": "sensor.y",
    }

    def worst_overshoot(changes):
        runs = (
            variants["adaptive"].with_overrides(noisy | changes | {"sensor.seed": seed}).run()
            for seed in range(3)
        )
        return max(100 * (run["plant.T"].max() - 337) / 2 for run in runs)

    assert worst_overshoot({}) < 5
    assert worst_overshoot({"remove": ["outer.gate"]}) > 20


def test_the_regulator_arrives_at_the_designed_polynomials(repository):
    scenario = cosim.load_scenario(repository / "scenarios/reactor_linear.toml")
    result, wanted = scenario.variants()["adaptive"].run(), scenario.data["components"]["tc"]
    a, b = ([result[f"tc.{n}"][-1] for n in ns] for ns in (("a1", "a2", "a3"), ("b0", "b1", "b2")))
    design = design_rst(b, [1, *a], wanted["closed_loop"], wanted["observer"])
    assert_allclose(design.r, [1, 0.21595, -0.05134], atol=1e-3)
    assert_allclose(design.s, [5.17198, -7.16188, 3.67445], atol=1e-3)
