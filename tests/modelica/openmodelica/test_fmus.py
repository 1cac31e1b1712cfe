"""The FMUs of a real OpenModelica, against closed forms."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fmpy
import fmpy.validation
import pytest
from scipy.optimize import brentq

import cosim
from cosim.modelica.libraries import find_omc

pytestmark = [
    pytest.mark.skipif(not find_omc(), reason="OpenModelica (omc) is not installed"),
    pytest.mark.filterwarnings("error:.*breaks the FMI standard"),
]
CROSSING = brentq(lambda x: math.exp(x) + x - 2, 0, 1, xtol=1e-14)


def built(model):
    source = Path(__file__).with_name("Traps.mo")
    return cosim.build(f"Traps.{model}", source=source, compiler="openmodelica")


def system_of(model, parameters=None, **options):
    system = cosim.System()
    system.add("p", cosim.FMU(built(model), parameters, **options))
    return system


def test_the_fmu_is_valid_and_runs_in_fmpy():
    fmu = str(built("Batch"))
    assert fmpy.validation.validate_fmu(fmu) == []
    rows = fmpy.simulate_fmu(fmu, stop_time=1, fmi_type="ModelExchange", start_values={"k": 0.5})
    assert rows["steady"][-1] == pytest.approx(4)


def test_it_offers_derivatives_but_not_its_unsound_states():
    interface = fmpy.read_model_description(str(built("Batch"))).modelExchange
    assert interface.providesDirectionalDerivative
    assert not interface.canGetAndSetFMUstate


def test_a_parameter_reaches_what_follows_from_it():
    result = system_of("Batch", {"r": 2, "k": 0.5}).simulate(stop=1, step=1)
    assert result["p.level"] == pytest.approx([2, 2 + 1 / 8])
    assert result["p.steady"] == pytest.approx([4, 4])


@pytest.mark.parametrize("name", ["area", "w"])
def test_a_value_that_it_would_ignore_is_refused(name):
    with pytest.raises(cosim.InputError, match=name):
        system_of("Batch", {name: 3}).simulate(stop=1, step=1)


def test_a_guess_picks_the_root_and_is_called_a_guess():
    result = system_of("Batch", {"k": 0.5, "steady": -3}).simulate(stop=0, step=1)
    assert result["p.steady"] == pytest.approx([-4])
    assert any("is only a guess" in note for note in result.info["notes"])


def test_an_output_behind_a_relation_follows_its_input_in_the_same_row():
    system = system_of("Batch")
    system.schedule("p.u", 3, at=0.5)
    assert list(system.simulate(stop=1, step=0.5)["p.gate"]) == [0, 1, 1]


@pytest.mark.parametrize("solver", ["native", "cvode"])
def test_an_event_on_an_algebraic_variable_is_located(solver):
    result = system_of("Batch", solver=solver).simulate(stop=1, step=1)
    assert result["p.crossed"][-1] == pytest.approx(CROSSING, abs=1e-7)


@pytest.mark.parametrize("solver", ["native", "cvode"])
def test_a_small_state_is_solved_to_its_nominal(solver):
    result = system_of("Batch", solver=solver).simulate(stop=0.1, step=0.1, record=["p.trace"])
    assert result["p.trace"][-1] * 1e9 == pytest.approx(math.exp(-2), rel=1e-4)


@pytest.mark.parametrize(("limit", "text"), [("full", "too full"), ("guard", "guard hit")])
def test_an_assertion_gives_its_text_and_time(limit, text, capfd):
    with pytest.raises(cosim.SimulationError, match=text) as caught:
        system_of("Batch", {limit: 0.55}).simulate(stop=1, step=0.1)
    assert caught.value.time == pytest.approx(0.55)
    assert not capfd.readouterr().out


@pytest.mark.parametrize("solver", ["native", "cvode"])
def test_terminate_ends_that_run_and_not_the_next(solver):
    early = system_of("Batch", {"done": 0.55}, solver=solver).simulate(stop=1, step=0.1)
    whole = system_of("Batch", solver=solver).simulate(stop=1, step=0.1)
    assert (early.time[-1], whole.time[-1]) == pytest.approx((0.55, 1))


@pytest.mark.parametrize("engine", ["native", "fmpy"])
def test_terminate_ends_a_co_simulation_after_its_step(engine):
    system = system_of("Batch", {"done": 0.55}, interface="co-simulation")
    result = system.simulate(stop=1, step=0.02, engine=engine)
    assert result.time[-1] == pytest.approx(0.56)
    assert "batch done" in result.info["message"]
    with pytest.raises(cosim.SimulationError, match="too full"):
        system_of("Batch", {"full": 0.55}).simulate(stop=1, step=0.1)


@pytest.mark.parametrize("solver", ["native", "cvode"])
@pytest.mark.parametrize("step", [0.1, 10])
def test_a_short_window_of_time_is_not_stepped_over(solver, step):
    result = system_of("Dose", {"at": 7.23}, solver=solver).simulate(stop=10, step=step)
    assert result["p.given"][-1] == pytest.approx(0.02)


@pytest.mark.parametrize("step", [0.1, 10])
def test_a_narrow_window_of_a_state_is_not_stepped_over(step):
    result = system_of("Window", {"at": 7.23}).simulate(stop=10, step=step)
    assert result["p.given"][-1] == pytest.approx(0.02, rel=1e-3)


def test_an_assertion_is_located_in_a_model_without_events():
    with pytest.raises(cosim.SimulationError, match="ran dry") as caught:
        system_of("Wave", {"dry": 0.7}).simulate(stop=1, step=1)
    assert caught.value.time == pytest.approx(0.7)


@pytest.mark.parametrize("solver", ["native", "cvode"])
def test_a_delayed_function_of_time_is_followed(solver):
    result = system_of("Wave", solver=solver).simulate(stop=2, step=0.1)
    exact = [math.sin(5 * max(t - 0.35, 0)) for t in result.time]
    assert result["p.late"] == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize(("step", "solver"), [(1, "native"), (0.1, "native"), (0.1, "cvode")])
def test_delays_stay_right_among_events(step, solver):
    system = system_of("Delayed", solver=solver)
    system.schedule("p.u", 1, at=1)
    result = system.simulate(stop=3, step=step)
    assert result["p.feedback"][-1] == pytest.approx(-1 / 6, rel=1e-4)  # by the method of steps
    assert result["p.passed"][-1] == pytest.approx(3 - 1.35)
    assert result["p.dumped"][-1] == pytest.approx(6 * CROSSING)


@pytest.mark.parametrize("mended", [True, False])
def test_the_history_of_a_delay_survives_growing_late(mended):
    """In its own process, since the mended function stays loaded."""
    code = f"""
import cosim, cosim.fmi.binaries
if not {mended}:
    cosim.fmi.binaries.mend_delays = lambda: None
system = cosim.System()
system.add("p", cosim.FMU({str(built("Delayed"))!r}, max_step=2e-3))
for n in range(1000):
    system.schedule("p.u", n % 2, at=1.2 + n / 1000)
print(system.simulate(stop=3, step=0.1)["p.feedback"][-1])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], timeout=120)
    assert float(printed) == pytest.approx(-1 / 6, rel=1e-4)


def test_instances_in_threads_do_not_meet_in_its_memory_pool():
    system = system_of("Delayed", solver="cvode")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: system.simulate(0.1, 0.1), range(40)))
    assert [each["p.feedback"][-1] for each in results] == pytest.approx([0.9] * 40)


def test_a_delay_is_refused_a_start_that_it_would_get_wrong():
    with pytest.raises(cosim.InputError, match="must start at 0 s"):
        system_of("Delayed").simulate(start=5, stop=8, step=0.1)


@pytest.mark.parametrize(
    ("body", "line", "word"),
    [
        ("  Real x\nequation\n  x = 1;", 3, "SEMICOLON"),
        ("  Real x;\nequation\n  x = typo;", 4, "typo"),
        ("  Real x;\n  Real loose;\nequation\n  der(x) = loose;", 1, "Too few equations"),
    ],
)
def test_a_broken_model_is_reported_with_file_and_line(build_text, body, line, word):
    with pytest.raises(cosim.BuildError, match=rf"Broken\.mo:{line}: .*{word}"):
        build_text(f"model Broken\n{body}\nend Broken;", compiler="openmodelica")
