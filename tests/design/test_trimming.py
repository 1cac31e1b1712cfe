import numpy as np
import pytest

import cosim
from cosim.design import trim


def test_given_inputs_from_an_empty_tank(model, compiler):
    point = trim(model("Tank", compiler), {"q": "1.8 m3/h"})
    assert point.inputs == {"q": 5e-4}
    assert point.outputs == pytest.approx({"level": 0.25}, rel=1e-10)


def test_wanted_output_moves_the_input_or_a_parameter(model):
    assert trim(model("Tank"), outputs={"level": "9 cm"}).inputs["q"] == pytest.approx(3e-4)
    point = trim(model("Tank"), outputs={"level": 0.16}, free="k")
    assert point.inputs == pytest.approx({"q": 2e-4, "k": 5e-4})


def test_an_integrator_stays_where_it_is(model):
    states = trim(model("Awkward"), {"u": 3}).states
    assert states == pytest.approx({"sum": 3, "a": 3, "b": 3e6, "idle": 0})


@pytest.mark.parametrize(("guess", "found"), [(300, 306.46), (331, 332.12), (337, 335.00)])
def test_a_guess_chooses_among_the_reactors_steady_states(model, guess, found):
    point = trim(model("ExothermicReactor"), guess={"T": guess})
    assert point.outputs["T"] == pytest.approx(found, abs=0.005)


def test_steam_that_holds_the_fabric_set_points(model):
    point = trim(model("FabricPreparation"), outputs={"T1": 358, "T2": 353, "T3": 353})
    steam = 3600 * np.array(list(point.inputs.values()))
    assert steam == pytest.approx([3.590, 17.261, 17.047], abs=0.005)


@pytest.mark.parametrize(
    ("name", "inputs", "message"),
    [("Awkward", {"v": 1e-9}, "sum does not come to rest"), ("Tank", {"q": 1}, "h does not")],
)
def test_no_steady_state_is_an_error(model, name, inputs, message):
    with pytest.raises(cosim.SimulationError, match=message):
        trim(model(name), inputs)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"outputs": {"y1": 1}}, "cannot fix 3 free inputs"),
        ({"outputs": {"y1": 1}, "inputs": {"u1": 0}, "free": "u1"}, "both given and free"),
        ({"inputs": {"u3": 1}}, "Did you mean"),
        ({"guess": {"u1": 1}}, "unknown state or free input"),
        ({"inputs": {"u1": float("inf")}}, "not a finite number"),
        ({"inputs": [1, 2]}, "must be a table"),
    ],
)
def test_bad_requests_are_explained(model, arguments, message):
    with pytest.raises(cosim.InputError, match=message):
        trim(model("Linear"), **arguments)


@pytest.mark.parametrize(
    ("key", "level", "flow"),
    [("trim = true", 0.04, 2e-4), ('trim.outputs = { level = "9 cm" }', 0.09, 3e-4)],
)
def test_a_scenario_starts_and_stays_at_the_point(model, compiler, tmp_path, key, level, flow):
    file = tmp_path / "rest.toml"
    file.write_text(
        f"simulation = {{ stop = 100, step = 10 }}\n"
        f"[components.plant]\nfmu = '{model('Tank', compiler).path}'\n{key}\n"
    )
    result = cosim.load_scenario(file).run()
    assert result["plant.level"] == pytest.approx(level, rel=1e-8)
    assert result["plant.q"] == pytest.approx(flow)
