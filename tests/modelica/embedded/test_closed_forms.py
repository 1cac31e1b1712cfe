"""The packages beside this file: one small model for each construct, with its exact answer."""

from pathlib import Path

import fmpy
import pytest
from fmpy.validation import validate_fmu

import cosim
from support.closed_forms import answers, with_all
from support.fmi_calls import CS, ME, simulate

HERE = Path(__file__).parent


@pytest.fixture(params=["Language", "Dynamics", "Lookups", "States"])
def package(request):
    return HERE / f"{request.param}.mo"


def assert_answers(package, value_of, tolerance=3e-6):
    expected = answers(package)
    assert {name: value_of(f"y{name}") for name in expected} == pytest.approx(
        expected, rel=tolerance
    )


@pytest.mark.parametrize("kind", [CS, ME])
@pytest.mark.parametrize("step", [1, 0.1])
def test_in_our_master(build_text, package, kind, step):
    result = simulate(build_text(with_all(package), f"{package.stem}.All"), kind, step=step)
    assert_answers(package, lambda name: result[f"plant.{name}"][-1])


def test_in_fmpy(build_text, package):
    path = build_text(with_all(package), f"{package.stem}.All")
    assert validate_fmu(str(path)) == []
    result = fmpy.simulate_fmu(path, stop_time=1, output_interval=0.5, fmi_type=ME)
    assert_answers(package, lambda name: result[name][-1], tolerance=1e-4)


@pytest.mark.parametrize(
    "name", ["NarrowPulse", "ManyCrossings", "DelayInFeedback", "DelayOfTime", "DelayOfKink"]
)
def test_with_no_other_model_to_shorten_the_steps(name):
    path = cosim.build(f"Dynamics.{name}", source=HERE / "Dynamics.mo", compiler="embedded")
    result = simulate(path, record=["plant.y"])
    assert result["plant.y"][-1] == pytest.approx(answers(HERE / "Dynamics.mo")[name], rel=1e-6)
