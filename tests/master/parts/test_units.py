"""Units convert along connections, and a wrong dimension is refused."""

import pytest

import cosim
from cosim.control import PID, Limiter, Sine, Step, Sum
from support.probe import with_units
from support.systems import alone

RELATIVE = ' relativeQuantity="true"'


def carried(value, source, target, **options):
    system = cosim.System()
    system.add("a", cosim.FMU(with_units(direct=source), {"gain": value}))
    system.add("b", cosim.FMU(with_units(u=target)))
    system.connect("a.direct", "b.u", **options)
    return system.simulate(stop=0, step=1)["b.direct"][0]


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (2, 'unit="bar"', 'unit="Pa"', 2e5),
        (5, 'unit="degC"', 'unit="K"', 278.15),
        (5, 'unit="degC"' + RELATIVE, 'unit="K"', 5),
        (9, 'unit="degF"', 'unit="K"' + RELATIVE, 5),
        (3.6, 'unit="m3/h"', 'unit="l/s"', 1),
        (7, 'unit="bar"', 'unit="bar"', 7),
    ],
)
def test_connections_convert(value, source, target, expected):
    assert carried(value, source, target) == pytest.approx(expected, rel=1e-14)


def test_another_dimension_is_refused_unless_conversion_is_off():
    with pytest.raises(cosim.InputError, match=r"a.direct to b.u: cannot convert kg/s to m3/s"):
        carried(1, 'unit="kg/s"', 'unit="m3/s"')
    assert carried(8, 'unit="kg/s"', 'unit="m3/s"', convert=False, factor=0.5, offset=1) == 5


def test_a_controller_compares_setpoint_and_measurement_in_one_unit():
    system = alone(with_units(direct='unit="K"'), {"gain": 300})
    system.add("recipe", cosim.FMU(with_units(direct='unit="degC"'), {"gain": 30}))
    system.add("tc", PID(kp=1))
    system.connect("recipe.direct", "tc.setpoint")
    system.connect("plant.direct", "tc.measurement")
    assert system.simulate(stop=0, step=1)["tc.u"][0] == pytest.approx(3.15)


def test_quantities_take_the_unit_of_what_they_meet():
    system = alone(with_units(u='unit="m3/s"', direct='unit="m"'), {"gain": 0})
    system.add("setpoint", Step(before="5 cm", after="60 mm", at="0.5 min"))
    system.add("lc", PID(kp=1, limits=("0 l/s", "55 l/s")))
    system.connect("setpoint.y", "lc.setpoint")
    system.connect("plant.direct", "lc.measurement")
    system.connect("lc.u", "plant.u")
    result = system.simulate(stop="1 min", step=30)
    assert list(result["lc.u"]) == [0.05, 0.055, 0.055]
    assert (result.units["setpoint.y"].name, result.units["lc.u"].name) == ("m", "m3/s")


def test_an_amplitude_is_a_difference():
    system = alone(with_units(u='unit="K"'))
    system.add("wave", Sine(amplitude="5 degC", offset="20 degC", frequency=0.25))
    system.connect("wave.y", "plant.u")
    assert system.simulate(stop=1, step=1)["plant.u"] == pytest.approx([293.15, 298.15])


@pytest.mark.parametrize(
    ("first", "second", "weights", "celsius"),
    [
        ('unit="K"', 'unit="K"', [1, -1], 50),
        ('unit="K"', 'unit="degC"', [1, -1], 350 - 573.15),
        ('unit="K"', 'unit="K"' + RELATIVE, [1, -1], 50 - 273.15),
        ('unit="K"' + RELATIVE, 'unit="degC"', [1, 1], 650),
        ('unit="K"' + RELATIVE, 'unit="degC"' + RELATIVE, [1, 1], 650),
    ],
)
def test_a_sum_knows_levels_from_differences(first, second, weights, celsius):
    system = alone(with_units(u='unit="degC"'))
    system.add("a", cosim.FMU(with_units(direct=first), {"u": 350}))
    system.add("b", cosim.FMU(with_units(direct=second), {"u": 300}))
    system.add("sum", Sum(weights))
    system.add("limit", Limiter((-1e3, 1e3)))
    system.connect("a.direct", "sum.u1")
    system.connect("b.direct", "sum.u2")
    system.connect("sum.y", "limit.u")
    system.connect("limit.y", "plant.u")
    assert system.simulate(1, 1)["plant.u"] == pytest.approx([celsius] * 2)
