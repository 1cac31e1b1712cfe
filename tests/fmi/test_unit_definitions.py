"""What an FMU says that a unit means beats what its name suggests."""

import math

import pytest

import cosim
from cosim.control import RateLimiter, Step
from cosim.display.axes import display_axis
from support.probe import probe
from support.systems import alone

pytestmark = pytest.mark.filterwarnings("error")
PRESSURE, FLOW = 'kg="1" m="-1" s="-2"', 'kg="1" s="-1"'
HEAD = 'causality="{}" variability="continuous"><Real'


def defined(unit, base, inside="", attributes="", name="u"):
    """A probe whose input and feedthrough output have this unit."""
    definition = f'<Unit name="{unit}"><BaseUnit {base}/>{inside}</Unit>'
    own = f' unit="{unit}" {attributes}'
    u = f'"u" valueReference="0" {HEAD.format("input")}'
    direct = f'"direct" valueReference="3" {HEAD.format("output")}'
    start = ("<ModelVariables>", f"<UnitDefinitions>{definition}</UnitDefinitions><ModelVariables>")
    return probe(edits=[(u, u.replace('"u"', f'"{name}"') + own), (direct, direct + own), start])


def carried(source, target):
    system = cosim.System()
    system.add("a", cosim.FMU(defined(*source), {"gain": 1}))
    system.add("b", cosim.FMU(defined(*target)))
    system.connect("a.direct", "b.u")
    return system.simulate(stop=0, step=1)["b.u"][0]


def set_to(text, fmu, name="u"):
    system = alone(fmu)
    system.set(f"plant.{name}", text)
    return system.simulate(stop=0, step=1)[f"plant.{name}"][0]


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        (("ton/h", f'{FLOW} factor="{1 / 3.6}"'), ("kg/s", FLOW), 1 / 3.6),
        (("bar", f'{PRESSURE} factor="1e5" offset="101325"'), ("Pa", PRESSURE), 201325),
        (("gal", 'm="3" factor="0.00454609"'), ("gal", 'm="3" factor="0.004"'), 1.1365225),
        (("t/h", f'{FLOW} factor="0.2778"'), ("t/h", f'{FLOW} factor="{1 / 3.6}"'), 1),
        (("ton", 'kg="1" factor="1016.047"'), ("ton", 'kg="1" factor="1000"'), 1.016047),
        (("C", 'K="1" offset="273.15"'), ("K", 'K="1"'), 274.15),
        # OpenModelica writes neither offsets nor angles.
        (("degF", f'K="1" factor="{5 / 9}"'), ("degC", 'K="1"'), -31 / 1.8),
        (("rpm", f's="-1" rad="1" factor="{math.tau / 60}"'), ("rad/s", 's="-1"'), math.tau / 60),
        (("%", ""), ("1", ""), 0.01),
    ],
)
def test_a_connection_converts_by_the_definitions(source, target, expected):
    assert carried(source, target) == pytest.approx(expected, rel=1e-13)


def test_a_definition_far_from_its_name_is_used_with_a_warning():
    with pytest.warns(cosim.CosimWarning, match="L/min is defined with the factor 0.0006"):
        assert carried(("L/min", 'm="3" s="-1" factor="6e-4"'), ("m3/s", 'm="3" s="-1"')) == 6e-4


def test_one_name_with_two_dimensions():
    with pytest.warns(cosim.CosimWarning, match="kg/m3 is defined with two dimensions"):
        assert carried(("kg/m3", 'kg="1" m="3"'), ("kg/m3", 'kg="1" m="-3"')) == 1
    with pytest.raises(cosim.InputError, match="dimensions differ"):
        carried(("C", 'A="1" s="1"'), ("C", 'K="1" offset="273.15"'))


def test_a_display_unit_holds_for_values_plots_and_stored_results(tmp_path):
    fmu = defined("m3", 'm="3"', '<DisplayUnit name="gal" factor="220"/>', 'displayUnit="gal"')
    assert set_to("440 gal", fmu) == pytest.approx(2)
    alone(fmu).simulate(stop=0, step=1).to_parquet(tmp_path / "result.parquet")
    unit = cosim.load_result(tmp_path / "result.parquet").units["plant.direct"]
    assert display_axis(unit) == ("gal", 220, 0)


def test_a_rate_follows_the_definition():
    system = alone(defined("gal", 'm="3" factor="0.005"'))
    system.add("step", Step(before=0, after=10, at=1))
    system.add("ramp", RateLimiter("5 l/s"))
    system.connect("step.y", "ramp.u")
    system.connect("ramp.y", "plant.u")
    assert system.simulate(stop=3, step=1)["plant.u"] == pytest.approx([0, 1, 2, 3])


@pytest.mark.parametrize(("name", "expected"), [("p", 301325), ("dp_nominal", 2e5), ("dP", 2e5)])
def test_a_pressure_drop_gets_no_atmosphere(name, expected):
    assert set_to("2 barg", defined("Pa", PRESSURE, name=name), name) == expected
