"""What modelDescription.xml says."""

import zipfile
from xml.etree import ElementTree

import fmpy
import pytest
from fmpy.validation import validate_fmu

from cosim.modelica.embedded.back import si
from cosim.units import Unit, conversion

MODEL = """model Described "Süßwasser <tank> & \\"pipe\\""
  import Modelica.Units.SI;
  type Mode = enumeration(off, on "Running");
  parameter SI.Area area(min = 0, max = 10, displayUnit = "cm2") = 2 "Floor */ area ??/";
  parameter SI.Length h0 = 1;
  parameter Integer n = 2;
  parameter Real k[n] = {1, 2};
  parameter Real twice = 2*area;
  final parameter Real locked = 3;
  parameter Mode mode = Mode.on;
  constant Real g = 9.81;
  input Real u(start = 0.5), w;
  output SI.Length h(start = h0, fixed = true, nominal = 0.1);
  output SI.Temperature T(start = 300, fixed = true);
  output SI.TemperatureDifference rise = T - 300;
  output Real direct = w*twice;
  output Boolean high = u > 1;
  output Real looped(start = 1);
equation
  area*der(h) = if mode == Mode.on then u - sum(k)*h else locked*g;
  der(T) = h;
  looped^3 + looped = u + T;
  annotation(experiment(StopTime = 60, Interval = 0.5, Tolerance = 1e-8));
end Described;"""


@pytest.fixture
def described(build_text):
    path = build_text(MODEL)
    assert validate_fmu(str(path)) == []
    description = fmpy.read_model_description(path)
    return description, {each.name: each for each in description.modelVariables}


def test_only_parameters_that_can_be_set_look_so(described):
    kinds = {name: (each.causality, each.variability) for name, each in described[1].items()}
    assert kinds["area"] == kinds["k[2]"] == kinds["mode"] == ("parameter", "tunable")
    assert kinds["h0"] == ("parameter", "fixed")
    assert kinds["n"] == kinds["locked"] == ("calculatedParameter", "fixed")
    assert kinds["twice"] == ("calculatedParameter", "tunable")
    assert kinds["g"] == ("local", "constant")


def test_start_values(described):
    starts = {name: (each.initial, each.start) for name, each in described[1].items()}
    assert starts["u"][1] == "0.5"
    assert starts["T"] == ("exact", "300.0")
    assert starts["h"] == ("calculated", None)
    assert starts["looped"] == ("approx", "1.0")


def test_attributes_and_texts(described):
    description, variables = described
    area = variables["area"]
    assert (area.unit, area.displayUnit, float(area.min), float(area.max)) == ("m2", "cm2", 0, 10)
    assert area.description == "Floor */ area ??/"
    assert description.description == 'Süßwasser <tank> & "pipe"'
    assert float(variables["h"].nominal) == 0.1
    assert variables["der(h)"].unit == "m/s"
    assert [each.name for each in variables["mode"].declaredType.items] == ["off", "on"]
    experiment = description.defaultExperiment
    assert [float(x) for x in (experiment.stopTime, experiment.stepSize, experiment.tolerance)] == [
        60,
        0.5,
        1e-8,
    ]


def test_only_a_temperature_difference_is_relative(build_text):
    root = ElementTree.fromstring(zipfile.ZipFile(build_text(MODEL)).read("modelDescription.xml"))
    assert [each.get("name") for each in root.findall(".//*[@relativeQuantity='true']/..")] == [
        "rise"
    ]


def test_display_units(described):
    shown = {
        d.name: (d.factor, d.offset) for u in described[0].unitDefinitions for d in u.displayUnits
    }
    assert shown == {"cm2": (1e4, 0), "degC": (1, -273.15)}


def test_outputs_depend_on_exactly_what_they_need(described):
    needs = {u.variable.name: {v.name for v in u.dependencies} for u in described[0].outputs}
    assert needs == {
        "h": {"h"},
        "T": {"T"},
        "rise": {"T"},
        "direct": {"w"},
        "high": {"u"},
        "looped": {"u", "T"},
    }


def test_a_delay_is_declared_and_is_no_feedthrough(build_text):
    path = build_text("model D input Real u; output Real y = delay(u, 1); end D;")
    assert b'<Delays count="1"' in zipfile.ZipFile(path).read("modelDescription.xml")
    assert fmpy.read_model_description(path).outputs[0].dependencies == []


@pytest.mark.parametrize(
    "unit",
    [
        "kg/m3",
        "J/(kg.K)",
        "l/min",
        "kW.h",
        "mbar",
        "degC",
        "degF",
        "t/h",
        "mmol/L",
        "1/s",
        "Pa.s",
        "rpm",
    ],
)
def test_units_agree_with_pint(unit):
    defined = Unit("as defined", definition=si.scale(unit))
    assert conversion(Unit(unit), defined) == pytest.approx((1, 0), abs=1e-9)


@pytest.mark.parametrize("unit", ["ft", "gal/min", "J/kg.K", "m^2", "pH"])
def test_other_units_are_not_guessed(unit):
    assert si.scale(unit) is None
