package Language "Each model's comment gives y at t = 1, as Python. All are built as one FMU."
  import Modelica.Units.SI;

  package Parts
    type Mode = enumeration(off, low "Half speed", high);
    type Vector2 = Real[2](start = {3, 4}, each fixed = true);

    record Fluid
      parameter Real density = 1000;
      parameter Real cp = 4;
      parameter Real capacity = density*cp;
    end Fluid;

    record Brine = Fluid(density = 1200);

    record Point
      Real x;
      Real z[2];
    end Point;

    model Lag
      parameter Real T = 1;
      parameter Real gain[2] = {1, 0};
      Real x(start = 0, fixed = true);
    equation
      T*der(x) = sum(gain) - x;
    end Lag;

    model Ramp
      parameter Real T = 1;
      Real x = time/T;
    end Ramp;

    model Holder
      replaceable Lag part(T = 2);
      replaceable model Kind = Lag;
      Kind other;
    end Holder;

    model Ambient
      parameter Real T = 20;
    end Ambient;

    model Wall
      outer Ambient ambient;
      Real loss = 30 - ambient.T;
    end Wall;

    partial package Medium
      constant Real cp;
      replaceable partial function enthalpy
        input Real T;
        output Real h;
      end enthalpy;
      function twice
        input Real T;
        output Real h = 2*enthalpy(T);
      end twice;
    end Medium;

    package Water
      extends Medium(cp = 4);
      redeclare function extends enthalpy
      algorithm
        h := cp*T;
      end enthalpy;
    end Water;

    connector Pin
      Real v;
      flow Real i;
    end Pin;

    model Resistor
      parameter Real R;
      Pin p, n;
    equation
      p.i + n.i = 0;
      p.v - n.v = R*p.i;
    end Resistor;

    model Potential
      parameter Real v;
      Pin p;
    equation
      p.v = v;
    end Potential;

    model Pair
      parameter Boolean bypassed = false;
      Pin p, n;
      Resistor a(R = 1), b(R = 3);
      Resistor bypass(R = 4) if bypassed;
    equation
      connect(p, a.p);
      connect(a.n, b.p);
      connect(b.n, n);
      connect(p, bypass.p);
      connect(n, bypass.n);
    end Pair;

    connector Port
      Real p;
      flow Real m;
      stream Real h;
    end Port;

    model Feed
      Real m;
      parameter Real h;
      Port port;
    equation
      port.m = -m;
      port.h = h;
    end Feed;

    model Drain
      Port port;
      Real arriving = inStream(port.h);
      Real actual = actualStream(port.h);
    equation
      port.p = 1;
      port.h = 7;
    end Drain;

    model TwoFeeds
      Feed a(m = 1, h = 10), b(m = 3, h = 50);
      Port port;
    equation
      connect(a.port, port);
      connect(b.port, port);
    end TwoFeeds;

    function halve "Halves until the value is below a limit"
      input Real u;
      input Real limit = 1;
      output Real rest = u;
      output Integer count = 0;
    algorithm
      while rest >= limit loop
        rest := rest/2;
        count := count + 1;
      end while;
    end halve;

    function interpolate
      input Real u;
      input Real table[:, 2];
      output Real v;
    protected
      Integer i = 1;
    algorithm
      if u <= table[1, 1] then
        v := table[1, 2];
        return;
      end if;
      while i < size(table, 1) - 1 and u > table[i + 1, 1] loop
        i := i + 1;
      end while;
      v := table[i, 2] + (table[i + 1, 2] - table[i, 2])*(u - table[i, 1])/(table[i + 1, 1] - table[i, 1]);
    end interpolate;

    function firstAbove
      input Real values[:];
      input Real limit;
      output Real found = -1;
    algorithm
      for i in 1:size(values, 1) loop
        if values[i] > limit then
          found := values[i];
          break;
        end if;
      end for;
    end firstAbove;

    function sorted
      input Real u[:];
      output Real v[size(u, 1)] = u;
    protected
      Integer j;
      Real held;
    algorithm
      for i in 2:size(u, 1) loop
        held := v[i];
        j := i;
        while (if j > 1 then v[j - 1] > held else false) loop
          v[j] := v[j - 1];
          j := j - 1;
        end while;
        v[j] := held;
      end for;
    end sorted;

    function triangle
      input Integer n;
      output Real total = 0;
    algorithm
      for i in 1:n loop
        total := total + i;
      end for;
    end triangle;

    function factorial
      input Integer n;
      output Integer f;
    algorithm
      f := if n <= 1 then 1 else n*factorial(n - 1);
    end factorial;

    function heron
      input Real a;
      output Real root = a;
    algorithm
      while abs(root*root - a) > 1e-13*a loop
        root := (root + a/root)/2;
      end while;
    end heron;

    function moved
      input Point from;
      input Real by;
      output Point to;
    algorithm
      to := from;
      to.z[2] := from.z[2] + by;
    end moved;

    partial function Curve
      input Real x;
      output Real v;
    end Curve;

    function parabola
      extends Curve;
      input Real a = 1;
    algorithm
      v := a*x^2;
    end parabola;

    function simpson
      input Curve f;
      input Real upper;
      output Real area;
    algorithm
      area := upper/6*(f(0) + 4*f(upper/2) + f(upper));
    end simpson;
  end Parts;

  model IntegerDivision "3.5 + 3 - 3*10 + 2*100 - 1000 + 0.5"
    parameter Integer n = 7;
    Real y = n/2 + div(n, 2) + 10*div(-n, 2) + 100*mod(-n, 3) + 1000*rem(-n, 3) + 2^(-1);
  end IntegerDivision;

  model Precedence "-4 + 8/4/2 + (10 - 3 - 2) + 1"
    Real y = (-2^2) + 8/4/2 + (10 - 3 - 2) + (if not time < 0 and time < 0 or true then 1 else 0);
  end Precedence;

  model Elementary "sin(.5) + 2*cos(.5) + 3*tan(.5) + 4*asin(.5) + 5*acos(.5) + 6*atan(.5) + 7*sinh(.5) + 8*cosh(.5) + 9*tanh(.5) + 10*exp(.5) + 11*log(.5) + 12*log10(.5) + 13*sqrt(.5) + 14*atan2(.5, -1) + 15*.5**1.7 + .5 - 1"
    Real x = time/2;
    Real z = noEvent(max(x, 0.1));
    Real y = sin(x) + 2*cos(x) + 3*tan(x) + 4*asin(x) + 5*acos(x) + 6*atan(x) + 7*sinh(x) + 8*cosh(x)
      + 9*tanh(x) + 10*exp(x) + 11*log(z) + 12*log10(z) + 13*sqrt(z) + 14*atan2(z, -1) + 15*z^1.7
      + abs(-x) + sign(-z);
  end Elementary;

  model Matrices "(1*5 + 2*6) + 10*(2*5 + 4*6) + 100*22 + 61 + 12 + 7"
    parameter Real A[2, 2] = [1, 2; 3, 4];
    Real x[2] = {5, 6}*time;
    Real a[2] = A*x, b[2] = x*A, square[2, 2] = A^2, t[2, 2] = transpose(A)*diagonal(x)*identity(2);
    Real y = a[1] + 10*b[2] + 100*square[2, 2] + x*x + scalar([x[2]]*[2]) + t[2, 1] - 3;
  end Matrices;

  model Slices "(2 + 4) + 10*5 + 100*(4 + 5 + 6) + 14 + 0.75 + 6"
    Real v[:] = (1:5)*time;
    Real M[2, 3] = {{1, 2, 3}, {4, 5, 6}}*time;
    Real joined[:] = cat(1, v[1:2], zeros(0), v[end - 1:end]);
    Real grid[5] = linspace(0, 1, 5);
    Real y = sum(v[2:2:end]) + 10*joined[end] + 100*sum(M[2, :]) + sum(M[1, :] .^ 2) + grid[4] + size(M, 1)*size(M, 2);
  end Slices;

  model Reductions "30 + 24 + 4 - 1 + 21 + 1 + 10*13"
    Real x[4] = {i*time for i in 1:4};
    Real table[3, 2] = {10*i + j for j in 1:2, i in 1:3};
    Real normal[3] = cross({1, 0, 0}, {0, time, 0});
    Real y = sum(x[i]^2 for i in 1:4) + product(x) + max(x) + min(-x[i] for i in 1:1) + table[2, 1] + normal[3]
      + 10*(table[1, 2] + 1);
  end Reductions;

  model ArrayOfComponents "2*(1 - exp(-1)) + 10*3*(1 - exp(-1/2)) + 100*3*(1 - exp(-1/4))*2"
    Parts.Lag split[2](T = {1, 2}, gain = {{1, 1}, {1, 2}});
    Parts.Lag same[2](each T = 4, each gain = {1, 2});
    Real y = split[1].x + 10*split[2].x + 100*sum(same.x);
  end ArrayOfComponents;

  model ArrayType "3*exp(-1) + 40*exp(-1)"
    Parts.Vector2 x;
    Real y = x*{1, 10};
  equation
    der(x) = -x;
  end ArrayType;

  model OuterModifierWins "1 + 4*exp(-1/3)"
    model Base
      Parts.Lag lag(T = 5, x(start = 2));
    end Base;
    model Middle
      extends Base(lag(T = 3, x.start = 4));
    end Middle;
    extends Middle(lag.x(start = 5));
    Real y = lag.x;
  end OuterModifierWins;

  model ModifierScope "1 - exp(-1/8)"
    parameter Real T = 4;
    Parts.Lag lag(T = 2*T);
    Real y = lag.x;
  end ModifierScope;

  model Redeclared "1/2 + 10/5"
    Parts.Holder holder(redeclare Parts.Ramp part, redeclare model Kind = Parts.Ramp(T = 5));
    Real y = holder.part.x + 10*holder.other.x;
  end Redeclared;

  model ReplaceablePackage "2*4*3 + 4"
    model Tank
      replaceable package Medium = Parts.Medium;
      Real h = Medium.twice(3*time) + Medium.cp;
    end Tank;
    Tank tank(redeclare package Medium = Parts.Water);
    Real y = tank.h;
  end ReplaceablePackage;

  model InnerOuter "5"
    inner Parts.Ambient ambient(T = 25);
    Parts.Wall wall;
    Real y = wall.loss;
  end InnerOuter;

  model Records "4800 + 1200*2 + 15 + 4"
    parameter Parts.Brine brine;
    parameter Parts.Fluid thin = Parts.Brine(cp = 2);
    parameter Parts.Fluid copy = thin;
    Parts.Point a(x = time, z = {2, 3}), b;
    Real y = brine.capacity + copy.capacity + b.z[2] + 4*b.x;
  equation
    b = Parts.moved(a, 12*time);
  end Records;

  model Enumerations "2 + 10*5 + 100*3"
    import Language.Parts.Mode;
    parameter Real speed[Mode] = {0, 5, 9};
    Mode mode = if time < 0.3 then Mode.off else Mode.low;
    Real y = Integer(mode) + 10*speed[mode] + (if mode < Mode.high then 100*size(speed, 1) else 0);
  end Enumerations;

  model Network "8/4 + 10*8/2"
    Parts.Potential high(v = 8), higher(v = 8), low(v = 0);
    Parts.Pair plain, bypassed(bypassed = true);
    Real y = -high.p.i - 10*higher.p.i;
  equation
    connect(high.p, plain.p);
    connect(higher.p, bypassed.p);
    connect(plain.n, low.p);
    connect(bypassed.n, low.p);
  end Network;

  model Ladder "1/30"
    constant Integer n = 30;
    Parts.Resistor r[n](each R = 1);
    Parts.Potential high(v = 1), low(v = 0);
    Real y = r[n].p.v;
  equation
    connect(high.p, r[1].p);
    connect(r[1:n - 1].n, r[2:n].p);
    connect(r[n].n, low.p);
  end Ladder;

  model StreamsThroughLevels "(10 + 150 + 4*100)/8"
    Parts.TwoFeeds feeds;
    Parts.Feed third(m = 4, h = 100);
    Parts.Drain drain;
    Real y = drain.arriving;
  equation
    connect(feeds.port, drain.port);
    connect(third.port, drain.port);
  end StreamsThroughLevels;

  model StreamReversal "0.125*10 - 0.125*7"
    Parts.Feed feed(m = 0.5 - time, h = 10);
    Parts.Drain drain;
    Real y(start = 0, fixed = true);
  equation
    connect(feed.port, drain.port);
    der(y) = drain.port.m*drain.actual;
  end StreamReversal;

  model WhileLoop "21/32 + 5"
    Real rest, y = rest + count;
    Integer count;
  equation
    (rest, count) = Parts.halve(floor(21.5*time));
  end WhileLoop;

  model TableSearch "0.2*1 + (1 + 4)/2*0.3 + (4 + 2)/2*0.5"
    parameter Real table[:, 2] = [0.2, 1; 0.5, 4; 0.75, 3; 2, -2];
    Real y(start = 0, fixed = true);
  equation
    der(y) = Parts.interpolate(time, table);
  end TableSearch;

  model Jumps "3 - 10"
    Real y = Parts.firstAbove({1, 3, 5}, 2*time) + 10*Parts.firstAbove({1, 3, 5}, 6*time);
  end Jumps;

  model Sorting "1 + 20 + 300 + 4000"
    Real y = Parts.sorted({3, 4*time, 1, 2})*{1, 10, 100, 1000};
  end Sorting;

  model CountedLoops "10 + 120"
    Real y = Parts.triangle(integer(4.5*time)) + Parts.factorial(5);
  end CountedLoops;

  model LoopInsideNewton "9"
    Real y(start = 2);
  equation
    Parts.heron(y) = 2 + time;
  end LoopInsideNewton;

  model FunctionArguments "3/3 + 10*(1 + 4) + 100*0.75"
    Real y = Parts.simpson(function Parts.parabola(a = 3), time) + 10*sum(Parts.parabola({1, 2}*time))
      + 100*Parts.halve(limit = 1.2, u = 3*time);
  end FunctionArguments;

  model AlgorithmSection "0.4*1 + 0.6*3 + 0.5"
    Real gain, x(start = 0, fixed = true), y;
  algorithm
    gain := 1;
    for i in 1:2 loop
      if time > 0.4 then
        gain := gain + 1;
      end if;
    end for;
  algorithm
    y := x;
    y := y + 0.5;
  equation
    der(x) = gain;
  end AlgorithmSection;

  model BranchByParameter "2 + 10*(1 - exp(-1))"
    model Stage
      parameter Boolean steady;
      parameter Integer n;
      Real chain[n] = ones(n);
      Real u = if n == 0 then 2 else chain[n];
      Real x(start = 0, fixed = not steady);
    equation
      if steady then
        0 = u - x;
      else
        der(x) = u - x;
      end if;
    end Stage;
    Stage a(steady = true, n = 0), b(steady = false, n = 2);
    Real y = a.x + 10*b.x;
  end BranchByParameter;

  model Constants "pi + 9.80665 + sin(1) + 273.15"
    parameter SI.Temperature T = -Modelica.Constants.T_zero;
    Real y = Modelica.Constants.pi + Modelica.Constants.g_n + Modelica.Math.sin(time) + T;
  end Constants;
end Language;
