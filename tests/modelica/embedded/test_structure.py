"""Buses, inner and outer, operator records, and the rules on balance, constraints and size."""

import pytest

import cosim
from support.fmi_calls import simulate

SIGNALS = """
  connector In = input Real; connector Out = output Real;
  block Source parameter Real k; Out y = k*time; end Source;
  block Gain In u; Out y = 2*u; end Gain;
  connector Pin Real v; flow Real i; end Pin;"""
PAIR = """
  operator record Pair
    Real a, b;
    encapsulated operator 'constructor'
      import M.Pair;
      function one input Real a; input Real b = 0; output Pair p(a = a, b = b); algorithm end one;
    end 'constructor';
    encapsulated operator function '+'
      import M.Pair; input Pair x, y; output Pair z; algorithm z := Pair(x.a + y.a, x.b + y.b);
    end '+';
    encapsulated operator '-'
      import M.Pair;
      function negate input Pair x; output Pair z; algorithm z := Pair(-x.a, -x.b); end negate;
      function less input Pair x, y; output Pair z; algorithm z := x + (-y); end less;
    end '-';
    encapsulated operator function '*'
      import M.Pair; input Pair x, y; output Pair z;
      algorithm z := Pair(x.a*y.a - x.b*y.b, x.a*y.b + x.b*y.a);
    end '*';
    encapsulated operator function '=='
      import M.Pair; input Pair x, y; output Boolean same; algorithm same := x.a >= y.a;
    end '==';
  end Pair;
  record Volts = Pair(a(unit = "V"));"""
i = 1j
VALUES = {
    "a bus gets what is connected": (14, SIGNALS + """
        expandable connector Bus Real unused, late[2]; Pin spare; end Bus;
        model Maker Bus bus; Source s(k = 3), t[2](k = {1, 4});
          equation connect(s.y, bus.speed); connect(t.y, bus.deep.both); end Maker;
        model User Bus bus; Gain g, h;
          equation connect(bus.speed, g.u); connect(h.u, bus.deep.both[2]); end User;
        Maker maker; User user; Bus bus; output Real y = user.g.y + user.h.y;
        equation connect(bus, user.bus); connect(maker.bus, bus);"""),
    "a bus carries flows and elements": (7, SIGNALS + """
        expandable connector Bus end Bus;
        model Supply Pin p; equation p.v = 5; end Supply;
        model Load Pin p; equation p.i = p.v; end Load;
        Bus a, b; Supply supply; Load load; Source s(k = 1); Gain g;
        output Real y = g.y - supply.p.i;
        equation connect(a, b); connect(supply.p, a.power); connect(b.power, load.p);
        connect(s.y, a.x[3]); connect(a.x[3], g.u);"""),
    "inner outer": (312, """
        model Leaf outer Real x; Real seen = x; end Leaf;
        model Middle inner outer Real x = 2; Leaf leaf; Real seen = x; end Middle;
        inner Real x = 1; Middle a, b(x = 3);
        output Real y = 100*b.leaf.seen + 10*a.seen + a.leaf.seen;"""),
    "imported literals": (23, """
        package P type Mode = enumeration(off, on, auto); end P;
        import M.P.Mode.on; import M.P.Mode.*;
        output Real y = 10*Integer(on) + Integer(auto);"""),
    "operators of records": (((2 + i) * (3 + i) - 2 * (2 + i) + 1).imag + 10, PAIR + """
        Volts p = Pair(2, time); Pair q, r[2] = 2*{p, Pair(1)};
        output Real y = q.b + (if p == Pair(1) then 10 else 0);
        equation q + sum(r) = {p, Pair(3)}*{p + 1, Pair(1)};"""),
    "formats of String": (1, """
        parameter Real x = 3.14159;
        output Real y = if String(x, significantDigits = 3) + String(7, minimumLength = 3,
          leftJustified = false) + String(x, format = "5.1f") == "3.14  7  3.1" then 1 else 0;"""),
    "a bound flow counts for its own component": (-6, SIGNALS + """
        model Load Pin p(final i = 2*p.v); end Load;
        model Supply Pin p; equation p.v = 3; end Supply;
        Load load; Supply supply; output Real y = supply.p.i;
        equation connect(load.p, supply.p);"""),
    "the name of an instance": (1, """
        model A Boolean right = getInstanceName() == "M.a"; end A;
        A a; output Real y = if a.right and getInstanceName() == "M" then 1 else 0;"""),
    "a class within its constraint": (3, """
        partial model Base parameter Real k; Real x; end Base;
        model Other parameter Real k; Real x = k*time, more = 1; end Other;
        replaceable Other part constrainedby Base(k = 3); output Real y = part.x;"""),
}  # fmt: skip
BASE = "model Base parameter Real k = 1; Real x = 1; end Base;"
HOLDER = "model H replaceable Base part constrainedby Base; end H;"
TEN = "a, b, c, d, e, f, g, h, i, j"
REFUSALS = {
    "too few equations in a: M.A has 0 for 1": "\nmodel A Real x; end A; A a; equation a.x = 1;",
    "too many equations in b: M.B has 2 for 1":
        SIGNALS.replace("\n", "") + "\nmodel B Pin p; equation p.v = 1; p.i = 2; end B; B b;",
    "too many equations in c": "\nblock C input Real u; equation u = 1; end C; C c;",
    "h.part is constrained by M.Base, but has no public element k":
        BASE + HOLDER + "model N Real x = 2; end N;\nH h(redeclare N part);",
    "but declares k otherwise":
        BASE + HOLDER + "model N Real k = 1, x = 2; end N;\nH h(redeclare N part);",
    "h.Medium is constrained by M.P, but has no public element d":
        "package P constant Real d = 1; end P; package Q end Q; model H Real x = 1; "
        "replaceable package Medium = P constrainedby P; end H;\n"
        "H h(redeclare package Medium = Q);",
    "no operator '\\+' takes": "record R Real a; end R; R a(a = 1);\nR b = a + a;",
    "neither end": "expandable connector Bus end Bus; Bus a, b; equation\nconnect(a.x, b.y);",
    "more than 1000000 variables.* as c\\[1\\].b\\[1\\].a makes":
        "model A Real x = 1; end A; model C B b[200]; end C;\nmodel B A a[200]; end B; C c[200];",
    "more than 1000000 variables": "model L0 Real x = 1; end L0;\n"
        + " ".join(f"model L{n + 1} L{n} {TEN}; end L{n + 1};" for n in range(9)) + " L9 top;",
    "nested loops of more than":
        "Real x; equation x = 1;\nfor i in 1:2000, j in 1:2000 loop assert(x > 0, \"\"); end for;",
}  # fmt: skip


@pytest.mark.parametrize("case", VALUES)
def test_the_value(build_text, case):
    y, body = VALUES[case]
    assert simulate(build_text(f"model M {body} end M;"))["plant.y"][-1] == pytest.approx(y)


@pytest.mark.parametrize("message", REFUSALS)
def test_the_refusal(build_text, message):
    with pytest.raises(cosim.BuildError, match=f"M.mo:2: .*{message}"):
        build_text(f"model M {REFUSALS[message]}\nend M;")
