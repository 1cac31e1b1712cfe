"""A model that cannot be translated right is refused, with the cause, the file and the line."""

# ruff: noqa: E501
import pytest

import cosim

PIN = "connector Pin Real v; flow Real i; end Pin;"
# Each fault is on line 2, which the last item of a pair starts.
UNSUPPORTED = {
    "clocks": "Real y; equation\ny = hold(sample(time, Clock(0.1)));",
    "derivative of the input": "input Real u; Real x, y; equation der(x) = y;\nx = 2*u;",
    "derivative of an input": "input Real u;\nReal y = der(u);",
    "derivative of a delay": "Real x = time;\nReal y = der(delay(x, 1));",
    "String variables": "Real x = time;\nString s = String(x);",
    "recursion": "Real y[1] = f(time);\nfunction f input Real u; output Real y[1]; algorithm y := if u < 1 then {u} else f(u - 1); end f;",
    "depend on themselves": "Boolean a, b; equation\na = not b; b = a and time > 1;",
    "without a range": "Real x[2]; equation\nfor i loop x[i] = i; end for;",
    "size, range or structure": "Integer n = 2;\nReal x[n];",
}  # fmt: skip
INVALID = {
    "expected ';'": "\nReal x = 1\nReal y = 2;",
    "string never ends": '\nReal x = 1 "level;',
    "sign after an operator": "\nReal x = 2*-1;",
    "'levl' is not declared. Did you mean 'level'": "Real level = 1;\nReal y = levl;",
    "no element 'aera' to modify. Did you mean 'area'": "model T parameter Real area = 1; end T;\nT t(aera = 2);",
    "no element 'strat' to modify": "\nReal x(strat = 1) = 1;",
    "Did you mean 'Length'": "\nModelica.Units.SI.Lenght x = 1;",
    "full Modelica Standard Library": "\nModelica.Blocks.Continuous.PI pi;",
    "is final": "model T final parameter Real a = 1; end T;\nT t(a = 2);",
    "modified twice": "\nReal x(start = 1, start = 2) = 1;",
    "declared twice": "Real x = 1;\nReal x = 2;",
    "neither a value nor a start": "\nparameter Real k;",
    "depends on itself": "\nparameter Real a = b, b = a;",
    "bound to a variable": "Real x = time;\nparameter Real k = x;",
    "too few equations.*determines z": "Real x = 1;\nReal z;",
    "too many equations": "Real x = 1; equation\nx = 2*time;",
    "singular": "Real x = 1, z; equation\nx = 2*time;",
    "sides do not match": "Real x[2]; equation\nx = {1, 2, 3};",
    r"size \[2\] is needed here": "\nReal x[2](start = {1, 2, 3}) = {1, 2};",
    "subscript 3 is outside": "Real x[2] = {1, 2};\nReal y = x[3];",
    "scalar Integer is needed": "\nInteger n = 1/2;",
    "scalar Boolean is needed": "\nReal y = if 1 then 2 else 3;",
    "needs a value for u": "function f input Real u; output Real y = u; end f;\nReal y = f();",
    "branches have 1 and 0": "Real x; equation\nif time > 1 then x = 1; end if;",
    "reinit needs a state": "Real x = time; equation\nwhen x > 1 then reinit(x, 0); end when;",
    "must stand in a when-clause": "Real x = time;\nReal y = pre(x);",
    "needs a parameter as its maximum": "\nReal y = delay(time, time/2);",
    "different variables": PIN + " connector Q Real w; end Q; Pin p; Q q; equation\nconnect(p, q);",
    "condition is false": "Real a = 1 if false;\nReal y = a;",
    "no initial equation determines k": "\nparameter Real k(fixed = false);",
    "contains itself": "\nmodel A A a; end A; A a;",
}  # fmt: skip


def refusal(build_text, body):
    with pytest.raises(cosim.BuildError) as caught:
        build_text(f"model M {body}\nend M;")
    assert "M.mo:2: " in str(caught.value)
    return caught


@pytest.mark.parametrize("construct", UNSUPPORTED)
def test_unsupported_modelica_is_sent_to_openmodelica(build_text, construct):
    refusal(build_text, UNSUPPORTED[construct]).match(
        f"does not support .*{construct}.*OpenModelica"
    )


@pytest.mark.parametrize("message", INVALID)
def test_invalid_modelica_is_explained(build_text, message):
    refusal(build_text, INVALID[message]).match(message)
