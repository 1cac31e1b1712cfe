"""A model that breaks a rule of the language is refused, not run with a part of it ignored."""

# ruff: noqa: E501
import sys

import pytest

import cosim
from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.front.flattening import flatten
from cosim.modelica.request import Request

A = "model A parameter Real k = 1; end A;"
F = "function f input Real a; input Real b = 1; output Real y = a + b; end f;"
MEDIUM = "package P constant Real c = 1; replaceable function density output Real d = 1; end density; end P;"
USER = MEDIUM + " model V replaceable package Medium = P; Real d = Medium.density(); end V;"
TABLE = "\nModelica.Blocks.Tables.CombiTable1Ds t(u = time, table = [0, 0; 1, 1], "
# Each fault is on line 2.
ILLEGAL = {
    "no inherited densty .* Did you mean 'density'": MEDIUM + " package W extends P;\nredeclare function densty output Real d = 2; end densty; end W; Real y = W.density();",
    "write redeclare package Medium": USER + "\nV v(Medium = P);",
    "no element 'cc' to modify": USER + "\nV v(Medium(cc = 2));",
    "a is not replaceable": A + " model B end B; model H A a; end H;\nH h(redeclare B a);",
    "cannot be redeclared": A + " model H final replaceable A a; end H;\nH h(redeclare A a);",
    "b.a is final": A + " model B final A a; end B;\nB b(a(k = 2));",
    "unit attribute of T is final": '\nModelica.Units.SI.Temperature T(unit = "degC") = 20;',
    "k is protected in": "model A protected parameter Real k = 1; end A;\nA a(k = 2);",
    "a.k is protected": "model A protected parameter Real k = 1; end A; A a;\nReal y = a.k;",
    "modify its inner": "inner Real g = 1; model A\nouter Real g = 2; end A; A a;",
    "another type than the inner": "inner Real g[2] = {1, 2}; model A\nouter Real g; end A; A a;",
    "k is inherited twice": "\n" + A + " model B extends A(k = 2); end B; extends A; extends B;",
    "different modifiers": A + " extends A(k = 2);\nparameter Real k = 1;",
    "give the whole record": "record R Real a; end R; model A R r = R(1); end A;\nA m(r(a = 3));",
    "`each` before a modifier": A + "\nA a[2](k = 3);",
    "not a scalar": "\nReal x[2] = 1;",
    "cannot be given a value": A + " A a;\nA b = a;",
    "partial class": "partial model P end P; model Q = P;\nQ q;",
    "is partial: redeclare it": "partial package P constant Real c = 1; end P;\nReal y = P.c;",
    "extends itself": "\nmodel A extends A; end A; A a;",
    "record cannot have equations": "record R Real a;\nequation a = 1; end R; R r;",
    "two algorithms": "function f output Real y;\nalgorithm y := 1; end f; function g extends f; algorithm y := 2; end g; Real y = g();",
    "given a twice": F + "\nReal y = f(1, a = 2);",
    "enclosing class": "parameter Real k = 1; model A\nReal x = k; end A; A a;",
    "more than one package": "import M.P.*; import M.Q.*; package P constant Real c = 1; end P; package Q constant Real c = 2; end Q;\nReal y = c;",
    "imported twice": "import C = Modelica.Constants;\nimport C = Modelica.Math;",
    "literal twice": "\ntype E = enumeration(a, a);",
    "'typo' is not declared": "parameter Real k = 1;\nReal y = if k > 0 then 2 else typo;",
    "when-clause must assign it": "\ndiscrete Real d = time;",
    "a.x is not a connector": "model A Real x; end A; A a, b(x = 1); equation\nconnect(a.x, b.x);",
    "another reinit": "Real x; equation der(x) = 1; when x > 1 then reinit(x, 0);\nreinit(x, 2); end when;",
    "break must stand in a loop": "Real y; algorithm\nbreak; y := 1;",
    "return must stand in a function": "Real y; algorithm\nreturn; y := 1;",
    "Integer needs an enumeration": "\nReal y = Integer(-1.5);",
    "an array is needed": "\nReal y = max(time);",
    "subscript must be an Integer": 'Real x[1] = {1};\nReal y = x["a"];',
    "no element 'unit'": '\nBoolean b(unit = "m") = true;',
    "more than 1000000 elements": "\nReal x[100000, 100000];",
    "comparing Strings": '\nBoolean b = String(time) == "1";',
    "splines needs the full": TABLE + "smoothness = Modelica.Blocks.Types.Smoothness.ContinuousDerivative);",
    "from a file needs the full": TABLE + "tableOnFile = true);",
}  # fmt: skip


@pytest.mark.parametrize("message", ILLEGAL)
def test_it_is_refused_with_its_line(build_text, message):
    with pytest.raises(cosim.BuildError, match=message) as caught:
        build_text(f"model M {ILLEGAL[message]}\nend M;")
    assert caught.match(r"M\.mo:2\b")


def test_a_misnamed_inner_is_pointed_out(tmp_path):
    source = tmp_path / "M.mo"
    source.write_text(f"model M {A} model B outer A world; end B; inner A wrld; B b; end M;")
    with pytest.warns(cosim.CosimWarning, match="no inner world is declared for the outer b.world"):
        flatten(Request("M", (source,), ()))


def test_a_model_needs_a_variable(build_text):
    with pytest.raises(cosim.BuildError, match="M has no variables"):
        build_text("model M end M;")


def test_a_fault_of_the_compiler_is_a_refusal_too(build_text, monkeypatch):
    monkeypatch.setattr(values, "operate", None)
    limit = sys.getrecursionlimit()
    with pytest.raises(cosim.BuildError, match=r"M\.mo:2: .*TypeError.*OpenModelica"):
        build_text("model M\nReal y = 2*time; end M;")
    assert sys.getrecursionlimit() == limit
