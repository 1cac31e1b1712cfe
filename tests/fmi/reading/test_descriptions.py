"""What a description declares is read, however it is written, and beats what we would assume."""

import math

import pytest

import cosim
from cosim.control import Step
from cosim.design import linearize
from support.probe import probe
from support.systems import alone

pytestmark = pytest.mark.filterwarnings("error")
U = '"u" valueReference="0" causality="input" variability="continuous" start="1">'
X = '"x" valueReference="1" causality="output" variability="continuous">'
ALIASES = [(U, U + '<Alias name="w"/>'), (X, X + '<Alias name="level"/>')]


def types(text):
    return "<ModelVariables>", f"<TypeDefinitions>{text}</TypeDefinitions><ModelVariables>"


@pytest.mark.parametrize(
    ("version", "edits"),
    [
        (
            2,
            [
                ('dependencies="1"', 'dependencies=" 1   2 "'),
                ('dependencies=""', 'dependencies=" "'),
            ],
        ),
        (3, [('dependencies="0"', 'dependencies="0\n\t 6"')]),
        (2, [('StepSize="true"', 'StepSize=" true "')]),
        (2, [types('<SimpleType name="T"><!-- a --><?tool b?><Real/></SimpleType>')]),
        (3, [types('<BinaryType name="B" mimeType="image/png" maxSize="9"/>')]),
        (3, [('<Float64 name="a"', '<!-- a --><?tool b?><Float64 clocks="" name="a"')]),
        (
            3,
            [
                types('<ClockType name="C" intervalVariability="triggered"/>'),
                (
                    "</ModelVariables>",
                    '<Clock name="c" valueReference="50" declaredType="C" '
                    'intervalVariability="triggered"/></ModelVariables>',
                ),
            ],
        ),
    ],
)
def test_what_passes_the_schema_runs(version, edits):
    result = alone(probe(version, edits=edits)).simulate(1.25, 0.5)
    assert result["plant.x"][-1] == pytest.approx(1 - math.exp(-1.25))


@pytest.mark.parametrize("name", ["u", "w"])
def test_an_alias_is_the_same_input(name):
    system = alone(probe(3, edits=ALIASES))
    system.connect("plant.direct", f"plant.{name}", factor=-3, offset=2)
    result = system.simulate(1, 1)
    assert [result[f"plant.{each}"][-1] for each in ("u", "w", "direct")] == pytest.approx(
        [0.5] * 3
    )
    assert not {"plant.u", "plant.w"} & set(result.info["unconnected_inputs"])
    with alone(probe(3, edits=ALIASES), {name: 3}).start(1) as sim:
        assert sim["plant.u"] == sim["plant.w"] == 3
        sim[f"plant.{name}"] = 5
        assert sim["plant.u"] == sim["plant.w"] == sim["plant.direct"] == 5


def test_one_variable_does_not_take_two_values():
    path = probe(3, edits=ALIASES)
    system = alone(path)
    system.set("plant.u", 1)
    with pytest.raises(cosim.InputError, match=r"plant\.w is another name of plant\.u"):
        system.schedule("plant.w", 2, at=1)
    with pytest.raises(cosim.InputError, match="one variable"):
        cosim.FMU(path, {"u": 1, "w": 2})


def test_aliases_count_once_in_a_linear_model_and_name_states():
    path = probe(3, edits=ALIASES)
    model = linearize(path, outputs=["x"])
    assert model.B[0, 0] == pytest.approx(1)
    assert alone(path, states={"level": 3}).simulate(0, 1)["plant.x"][0] == 3


def test_types_of_fmi_2_do_not_share_value_references():
    same = ('"Integer_in" valueReference="100"', '"Integer_in" valueReference="0"')
    system = alone(probe(edits=[same]))
    system.set("plant.u", 2.5)
    system.set("plant.Integer_in", 7)
    result = system.simulate(0, 1)
    assert (result["plant.direct"][0], result["plant.Integer_out"][0]) == (2.5, 7)


@pytest.mark.parametrize("prefix", ["output", ""])
def test_a_state_that_an_input_resets_shows_that_at_once(build_text, prefix):
    system = alone(
        build_text(
            f"model Dump input Real open; {prefix} Real h(start = 0, fixed = true); equation "
            "der(h) = 2; when open > 0.5 then reinit(h, 0); end when; end Dump;"
        )
    )
    system.add("valve", Step(before=0, after=1, at=2))
    system.connect("valve.y", "plant.open")
    assert system.simulate(3, 1, record=["plant.h"])["plant.h"] == pytest.approx([0, 2, 0, 2])


def test_an_fmu_without_outputs_shows_its_states():
    edits = [('causality="output"', 'causality="local"')]
    with pytest.warns(cosim.CosimWarning, match="breaks the FMI standard"):
        system = alone(probe(edits=[*edits, ('guid="2"', 'guid="2" mute="yes"')]))
    result = system.simulate(1, 1)
    assert result["plant.x"][-1] == pytest.approx(1 - 1 / math.e)
    assert "plant has no outputs, so its states are recorded" in result.info["notes"][0]
