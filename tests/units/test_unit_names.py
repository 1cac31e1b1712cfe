"""Names of units, read as a process engineer means them."""

import math

import pytest

import cosim
from cosim.control import Table
from cosim.units import Unit, conversion, is_unit, to_number
from support.probe import with_units
from support.systems import alone

pytestmark = pytest.mark.filterwarnings("error")
POUND, GALLON, FOOT, AIR, G = 0.45359237, 3.785411784e-3, 0.3048, 101325, 9.80665
PSI = POUND * G / 0.0254**2


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("176.71 cm2", "m2", 0.017671),
        ("85 °C", "K", 358.15),
        ("2h", "s", 7200),
        ("1.41 m³/h", "m3.s-1", 1.41 / 3600),
        ("4.18 kJ/(kg.K)", "J/(kg.K)", 4180),
        ("4.18 kJ/(kg degC)", "J/(kg.K)", 4180),
        ("1.056 1/h", "s-1", 1.056 / 3600),
        ("50 %", "1", 0.5),
        ("60 rpm", "rad/s", math.tau),
        ("180 deg", "1", math.pi),
        ("1 kmol/m^3", "mol/m3", 1000),
        ("10 mmH2O", "Pa", 98.0665),
        ("3 Nm", "N.m", 3),
        ("1e-3", "m", 1e-3),
    ],
)
def test_quantities(text, unit, expected):
    assert to_number(text, Unit(unit)) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("1 Hz", "rad/s", "dimensions differ"),
        ("85 deg", "K", "dimensions differ"),
        ("1,5 bar", "Pa", "decimal point"),
        ("1 000 m", "m", "unknown unit"),
        ("2 furlngs", "m", "unknown unit"),
        ("1 m**9**9**9", "m", "unknown unit"),
        ("100 Nm3/h", "m3/s", "cannot convert"),
    ],
)
def test_refused_quantities(text, unit, message):
    with pytest.raises(cosim.InputError, match=message):
        to_number(text, Unit(unit))


def test_an_offset_leaves_no_dust_and_a_logarithm_is_no_factor():
    assert to_number("32 degF", Unit("degC")) == 0
    with pytest.raises(cosim.InputError, match="dB"):
        to_number("3 dB", Unit("1"))


@pytest.mark.parametrize(
    ("names", "unit", "expected"),
    [
        ("barg|BARG|bar(g)|bar (g)|bar g|barü", "Pa", 1e5 + AIR),
        ("bara|bar(a)|bar abs|Bar|bard", "Pa", 1e5),
        ("psig|PSIG", "Pa", PSI + AIR),
        ("psi|PSIA|psid|lb/in2", "Pa", PSI),
        ("kPag|KPAG|kPa(g)", "Pa", 1e3 + AIR),
        ("MPA|mpa|Mpa", "Pa", 1e6),
        ("mPa", "Pa", 1e-3),
        ("MBAR|hpa", "Pa", 100),
        ("kg/cm2|KGF/CM2|ata", "Pa", 1e4 * G),
        ("kg/cm2g|KG/CM2(G)", "Pa", 1e4 * G + AIR),
        ("MMH2O|mm H2O|mmWC|mmWS|mm w.g.", "Pa", G),
        ('inH2O|"H2O|in. H2O|inWC', "Pa", 25.4 * G),
        ("C|DEGC|deg C|oC|℃|degrees Celsius", "K", 274.15),
        ("F|DEG F|° F", "degC", -31 / 1.8),
        ("R|deg R", "K", 1 / 1.8),
        ("delta_degC", "degF", 1.8),
        ("gpm|GPM|Gal/min", "m3/s", GALLON / 60),
        ("M3/H|m3/hr|am3/h|cubic meters per hour", "m3/s", 1 / 3600),
        ("LPM|L/MIN|litres per minute", "m3/s", 1e-3 / 60),
        ("bbl/d|BBL/D|b/d|BPD|barrels per day", "m3/s", 42 * GALLON / 86400),
        ("kbbl/d", "m3/s", 42e3 * GALLON / 86400),
        ("MMBBL/D", "m3/s", 42e6 * GALLON / 86400),
        ("cfm|ACFM|FT3/MIN", "m3/s", FOOT**3 / 60),
        ("ML/d", "m3/s", 1e3 / 86400),
        ("mgd|MGD", "m3/s", 1e6 * GALLON / 86400),
        ("t/h|T/H|tph|TPH|Mg/h|metric tons/h", "kg/s", 1 / 3.6),
        ("KG/H|Kg/Hr", "kg/s", 1 / 3600),
        ("klb/hr|KLB/H|KPPH", "kg/s", POUND / 3.6),
        ("short ton/h", "kg/s", 2000 * POUND / 3600),
        ("kt", "kg", 1e6),
        ("kt", "m/s", 1852 / 3600),
        ("PCT|% open|Percent|wt%|mol%", "1", 0.01),
        ("RPM", "rad/s", math.tau / 60),
        ("kJ/kg K|kJ/kgK|kJ/kg.K|KJ/KG/K|kJ/kg°C", "J/(kg.K)", 1e3),
        ("W/mK", "W/(m.K)", 1),
        ("cp|CP|cps|mPas|MPA.S", "Pa.s", 1e-3),
        ("KW|kw", "W", 1e3),
        ("MW", "W", 1e6),
        ("MOhm", "Ohm", 1e6),
        ("MNm", "N.m", 1e6),
        ("MG/L|Mg/L", "kg/m3", 1e-3),
        ("US/CM|µS/cm", "S/m", 1e-4),
        ("NL/min", "Nm3/h", 0.06),
        ("H|HOURS", "s", 3600),
        ("MS", "s", 1e-3),
        ("°/s", "rad/s", math.pi / 180),
    ],
)
def test_a_plant_unit(names, unit, expected):
    for name in names.split("|"):
        assert to_number(f"1 {name}", Unit(unit)) == pytest.approx(expected, rel=1e-11), name


@pytest.mark.parametrize(
    ("names", "unit", "message"),
    [
        ("ton/h|TONS/H", "kg/s", "3 ways: 1 t/h is 0.277778 kg/s; 1 short_ton/h is 0.251996"),
        ("mt/h|MT/h", "kg/s", "1 t/h is 0.277778"),
        ("MBBL/D|mbbl/d|Mbbl/d", "m3/s", "1 kbbl/d is 0.00184013 m3/s; 1 MMbbl/d"),
        ("Mlb/h|gr/min", "kg/s", "2 ways"),
        ("km3/h|Mm3/d|ML/D|ML/min|Mgal/d", "m3/s", "ways"),
        ("mw|MBtu/h", "W", "2 ways"),
        ("MA", "A", "1 mA is"),
        ("Mbar", "Pa", "1 mbar is"),
        ("Nm3/h|nm3/h|NM3/H|Sm3/d|SCFM|slpm|MMSCFD", "m3/s", "reference state"),
        ("Nm3/h", "kg/s", "molar mass"),
        ("Sm3/h", "Nm3/h", "reference state"),
        ("wt%", "vol%", "shares"),
    ],
)
def test_an_ambiguous_unit_is_refused_with_its_readings(names, unit, message):
    for name in names.split("|"):
        with pytest.raises(cosim.InputError, match=message):
            to_number(f"1 {name}", Unit(unit))


@pytest.mark.parametrize("name", ["FIC-101", "TI-20", "PT10", "ppt", "mmin", "Mft", "pu"])
def test_a_tag_or_a_chance_prefix_is_no_unit(name):
    assert not is_unit(name)


def test_the_atmosphere_is_added_to_levels_only():
    assert to_number("2 barg", Unit("bara")) == 3.01325
    assert to_number("2 barg", Unit("kPag")) == 200
    assert to_number("301325 Pa", Unit("barg")) == 2
    assert to_number("2 barg", Unit("Pa"), difference=True) == 2e5
    assert to_number("2 barg", Unit("Pa", relative=True)) == 2e5
    assert to_number("2 bard", Unit("kPag")) == 200
    assert to_number("6 barg/min", Unit("(kPag)/s")) == 10
    assert conversion(Unit("barg.s"), Unit("Pa.s")) == (1e5, 0)
    with pytest.warns(cosim.CosimWarning, match="bar is taken as an absolute pressure"):
        assert to_number("3 bar", Unit("barg")) == 1.98675


def test_a_refusal_advises_nothing_that_passes_the_number_on():
    system = alone(with_units(u='unit="kg/s"'))
    system.add("log", Table(data={"time": [0], "m [ton/h]": [1]}, interpolation="hold"))
    system.connect("log.m", "plant.u")
    with pytest.raises(cosim.InputError, match=r"short_ton/h.*--units") as caught:
        system.simulate(1, 1)
    assert "false" not in str(caught.value)
