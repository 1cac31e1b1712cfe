import fmpy
import pytest
from fmpy.validation import validate_fmu

import cosim
from support.cases import ANSWERS, build_case
from support.fmi_calls import CS, ME, simulate


@pytest.mark.parametrize(("name", "parameters", "y"), ANSWERS)
def test_our_master_finds_the_answer(compiler, name, parameters, y):
    path = build_case(name, compiler)
    for kind in (CS, ME) if compiler == "embedded" else (None,):
        for step in (1, 0.1):
            result = simulate(path, kind, step=step, parameters=parameters)
            assert result["plant.y"][-1] == pytest.approx(y, rel=1e-4 if kind is None else 1e-6)


@pytest.mark.parametrize(("name", "parameters", "y"), ANSWERS)
def test_fmpy_finds_the_answer(name, parameters, y):
    path = build_case(name)
    assert validate_fmu(str(path)) == []
    for kind in (CS, ME):
        for step in (1, 0.1):
            result = fmpy.simulate_fmu(
                path, stop_time=1, output_interval=step, fmi_type=kind, start_values=parameters
            )
            assert result["y"][-1] == pytest.approx(y, rel=1e-5)


def test_a_failed_assertion_gives_its_text_and_time(compiler):
    with pytest.raises(cosim.SimulationError, match="tank ran dry") as caught:
        simulate(build_case("RunsDry", compiler), None)
    if compiler == "embedded":  # with OpenModelica, it is noticed only at the end of the step
        caught.match("t = 0.7 s")


def test_tied_states_are_right(compiler):
    assert simulate(build_case("HighIndex", compiler), None)["plant.y"][-1] == pytest.approx(0.5)


def test_an_unbalanced_model_is_refused(compiler):
    with pytest.raises(cosim.BuildError, match=r"(?i)too few equations"):
        build_case("Unbalanced", compiler)
