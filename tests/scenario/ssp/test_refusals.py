"""What cosim cannot apply is refused, with the file and the line."""

import pytest

import cosim
from support.ssp_text import (
    binding,
    component,
    connection,
    connector,
    entry,
    linear,
    ssd,
    ssm,
    system,
    table,
)  # fmt: skip

RAMP, GAIN = component("r", "Ramp"), component("g", "Gain")
LINK = connection("r:p", "g:u")
SYSTEM = 'type="application/x-ssp-definition"'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (['<ssd:SignalDictionaryReference name="d" dictionary="d"/>'], "SignalDictionaryReference"),
        ([component("c", "a.mo", attributes='type="text/x-modelica"')], "of type text/x-modelica"),
        (['<ssd:Component name="c"/>'], "c has no source"),
        ([component("c", "Gian")], "is missing. Did you mean 'Gain.fmu'"),
        ([component("c", "../../x.fmu")], "outside the package"),
        ([component("c", "%2e%2e/x.fmu")], "outside the package"),
        ([component("c", "/x.fmu")], "not a relative path"),
        ([component("c", "file:x.fmu")], "not a relative path"),
        ([component("c", "SystemStructure.ssd")], "not a zip archive"),
        ([component("c", "#top", attributes=SYSTEM)], "contains itself"),
        ([component("c", "Gain", attributes='implementation="ScheduledExecution"')], "Scheduled"),
        ([component("c", "Gain", connector("u", "input", "bar"))], "in bar here, but in Pa"),
        ([GAIN], "two elements are called g"),
        ([component("a.b", "Gain"), system("a", component("b", "Gain"))], "name a.b"),
        ([connection("r:pp", "g:u")], "Did you mean 'p'"),
        ([connection("rr:p", "g:u")], "Did you mean 'r'"),
        ([connection("r:p", "g:y")], r"cannot connect r.p \(output\) with g.y \(output\)"),
        ([LINK, connection("g:y", "g:u")], "g.u has two sources"),
        ([connection("r:p", "g:u", attributes='startIndices="1"')], "attribute startIndices"),
        ([connection("r:p", "g:u", '<ssc:LinearTransformation facter="2"/>')], "attribute facter"),
        ([connection("r:p", "g:u", linear("1,5"))], "'1,5' is not a value of type Real"),
        ([connection("r:p", "g:u", linear("NaN"))], "finite"),
        ([connection("r:p", "g:u", "<ssc:Spline/>")], "cannot apply Spline"),
        ([connection("r:count", "g:steps", table("Integer", (1, 2)))], "a signal that varies"),
        (['<ssd:Connector name="c" kind="input"><ssc:Clock/></ssd:Connector>'], "apply Clock"),
        ([binding({"g.T": 'Real value="1" unit="kg"'})], "cannot convert kg to K"),
        ([binding({"g.k": 'Real value="1 2"'})], "g.k takes 1 values, not 2"),
        ([binding({"g.k": 1}, attributes='type="text/csv"')], "of type text/csv"),
        ([binding()], "needs either a source or"),
        ([binding({"a": 1, "b": 2}, ssm(entry("a", "g.k"), entry("b", "g.k")))], "both a and b"),
        ([binding({"a": 1.5}, ssm(entry("a", "g.n", table("Integer", (1, 2)))))], "does not fit"),
        ([binding({"g.k": 1, "g.j": 2}).replace("g.j", "g.k")], "two different values"),
    ],
)
def test_the_cause_and_its_place_are_named(package, content, message):
    with pytest.raises(cosim.InputError, match=rf"test\.ssp.SystemStructure\.ssd:\d+: .*{message}"):
        cosim.load_scenario(package(ssd(RAMP, GAIN, *content)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ssd(GAIN, version="3.0"), "not version '3.0'"),
        (ssd(), "has no FMU"),
        (ssd(GAIN)[:-5], "not well-formed"),
        ("<html/>", "expected SystemStructureDescription"),
        (ssd(GAIN, binding({"g.twice": 1})), "calculated from other parameters"),
    ],
)
def test_the_command_line_refuses_with_one_message(package, cli, text, message):
    status, _, errors = cli("run", package(text))
    assert status == 2
    assert message in errors


def test_a_value_that_matches_no_variable_is_skipped_aloud(package):
    with pytest.warns(cosim.CosimWarning, match="skipped: g.bais. Did you mean 'g.bias'"):
        cosim.load_scenario(package(ssd(GAIN, binding({"g.bais": 1}))))


def test_a_transformed_output_of_the_system_is_not_passed_off_as_recorded(package):
    content = connector("out", "output"), RAMP, connection("r:p", "out", linear(2))
    with pytest.warns(cosim.CosimWarning, match="r.p as it is, not transformed into out"):
        cosim.load_scenario(package(ssd(*content)))
