"""A parameter either has its effect or is refused with the reason."""

import numpy as np
import pytest

import cosim
from support.probe import probe
from support.systems import alone


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"twice_k": 1}, "twice_k cannot be set: it is calculated from other parameters"),
        ({"x": 1}, "x cannot be set: the model calculates it"),
        ({"gian": 1}, "Did you mean 'gain'"),
        ({"k": "fast"}, "parameter k: 'fast' is neither a number nor a quantity"),
        ({"k": "2 bar"}, "no known unit"),
        ({"k": float("nan")}, "nan is not a value"),
        ({"size": 9}, "9 is above the maximum, 8"),
        ({"a": [1, 2, 3, 4]}, r"'a\[4\]'"),
    ],
)
def test_refusals(parameters, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.FMU(probe(3), parameters)


def starting_x(initial):
    x = '"x" valueReference="1" causality="output" variability="continuous"'
    return (f"{x}><Real", f'{x} initial="{initial}"><Real start="0"')


def test_a_start_value_that_openmodelica_overwrites_is_refused():
    tool = ('guid="2"', 'guid="2" generationTool="OpenModelica"')
    with pytest.raises(cosim.InputError, match=r"plant.x = 5.0 has no effect"):
        alone(probe(edits=[starting_x("exact"), tool]), {"x": 5}).simulate(stop=1, step=1)


def test_a_guess_that_initialisation_passes_over_is_warned_of():
    with pytest.warns(cosim.CosimWarning, match=r"plant.x = 5 is only a guess: .* gives 0"):
        alone(probe(edits=[starting_x("approx")]), {"x": 5}).simulate(stop=1, step=1)


@pytest.mark.filterwarnings("error")
def test_a_guess_picks_one_of_several_steady_states(build_text):
    path = build_text(
        "model Wells output Real x(start = -3); initial equation der(x) = 0; "
        "equation der(x) = 4*x - x^3; end Wells;"
    )
    for guess, rest in (({}, -2), ({"x": 2.5}, 2)):
        assert alone(path, guess).simulate(stop=1, step=1)["plant.x"] == pytest.approx(rest)


def test_api_set_and_scenario_agree(cli, tmp_path):
    expected = alone(probe(), {"k": 3}).simulate(stop=1, step=0.25)["plant.x"]
    (tmp_path / "s.toml").write_text(
        f"version = 1\n[simulation]\nstop = 1\nstep = 0.25\n"
        f"[components.plant]\nfmu = '{probe()}'\nparameters = {{ k = 3 }}\n"
    )
    assert cli("run", "s.toml", "--out", "a", "--no-report")[0] == 0
    flags = ("--set", "k=3", "--stop", 1, "--step", 0.25, "--no-report")
    assert cli("run", probe(), "--out", "b", *flags)[0] == 0
    for folder in "ab":
        assert list(cosim.load_result(tmp_path / folder / "result.csv")["plant.x"]) == list(
            expected
        )
    assert expected[-1] == pytest.approx((1 - np.exp(-3)) / 3)


def test_unconnected_inputs_keep_their_start_values_and_are_listed():
    result = alone(probe()).simulate(stop=1, step=1)
    assert list(result["plant.u"]) == list(result["plant.direct"]) == [1, 1]
    assert "plant.u" in result.info["unconnected_inputs"]
