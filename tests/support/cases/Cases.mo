package Cases "Small models with known answers: see __init__.py"
  model Lag
    parameter Real k = 1;
    input Real u(start = 1);
    output Real y(start = 0, fixed = true);
  equation
    der(y) = -k*y + u;
  end Lag;

  model DerivedParameter "A change of r must reach area and the start value"
    parameter Real r = 1;
    final parameter Real area = 2*r^2;
    output Real y(start = r, fixed = true);
  equation
    area*der(y) = 1;
  end DerivedParameter;

  model SteadyStart
    parameter Real k = 2;
    output Real y(start = 1);
  initial equation
    der(y) = 0;
  equation
    der(y) = 8 - k*y^2;
  end SteadyStart;

  model Overflow "A state event"
    Real h(start = 0, fixed = true);
    output Real y(start = 0, fixed = true) "Spilled volume";
    Real spill;
  equation
    spill = if h > 0.55 then 1 else 0;
    der(h) = 1;
    der(y) = spill;
  end Overflow;

  model Dump "when, reinit and pre"
    Real h(start = 0, fixed = true);
    Integer dumps(start = 0, fixed = true);
    output Real y;
  equation
    der(h) = 1;
    when h > 0.3 then
      reinit(h, 0);
      dumps = pre(dumps) + 1;
    end when;
    y = dumps + h;
  end Dump;

  model PumpLoop "A nonlinear algebraic loop"
    Real q(start = 1, min = 0);
    Real p(start = 1);
    output Real y(start = 0, fixed = true);
  equation
    p = 6 - 0.5*q^2;
    p = q^2 + y;
    der(y) = q;
  end PumpLoop;

  model Transport
    Real x(start = 0, fixed = true);
    output Real y;
  equation
    der(x) = 1 - x;
    y = delay(x, 0.35);
  end Transport;

  model Stiff
    Real z(start = 0, fixed = true);
    output Real y(start = 0, fixed = true);
  equation
    der(z) = 1e8*(1 - z);
    der(y) = z - y;
  end Stiff;

  model Train "Arrays and for-equations"
    constant Integer n = 4;
    parameter Real k[n] = fill(2, n);
    Real x[n](each start = 0, each fixed = true);
    output Real y = x[n];
  equation
    der(x[1]) = k[1]*(1 - x[1]);
    for i in 2:n loop
      der(x[i]) = k[i]*(x[i - 1] - x[i]);
    end for;
  end Train;

  function lookup "Piecewise-linear table"
    input Real u;
    input Real xs[:];
    input Real ys[size(xs, 1)];
    output Real v;
  algorithm
    v := ys[1];
    for i in 1:size(xs, 1) - 1 loop
      if u > xs[i] then
        v := ys[i] + (ys[i + 1] - ys[i])*(min(u, xs[i + 1]) - xs[i])/(xs[i + 1] - xs[i]);
      end if;
    end for;
  end lookup;

  model Calibration "A function with a loop and a branch"
    Real x(start = 0, fixed = true);
    output Real y = lookup(x, {0, 0.5, 2}, {0, 10, 40});
  equation
    der(x) = 1;
  end Calibration;

  connector Port
    Real p;
    flow Real m;
    stream Real h;
  end Port;

  model Feed
    parameter Real m0, h0;
    Port port;
  equation
    port.m = -m0;
    port.h = h0;
  end Feed;

  model Vessel
    Port port;
    Real h(start = 0, fixed = true);
  equation
    port.p = 1;
    port.h = h;
    der(h) = port.m*(actualStream(port.h) - h);
  end Vessel;

  model Mixing "A three-way stream connection"
    Feed cold(m0 = 1, h0 = 10), hot(m0 = 3, h0 = 50);
    Vessel vessel;
    output Real y = vessel.h;
  equation
    connect(cold.port, vessel.port);
    connect(hot.port, vessel.port);
  end Mixing;

  model RunsDry "Stops at 0.7 s with the assertion's text"
    output Real y(start = 0.7, fixed = true);
  equation
    der(y) = -1;
    assert(y > 0, "tank ran dry");
  end RunsDry;

  model HighIndex "Right, or refused with the cause: never wrong"
    Real h1(start = 0, fixed = true), h2, q;
    output Real y = h2;
  equation
    der(h1) = 1 - q;
    der(h2) = q;
    h1 = h2;
  end HighIndex;

  model Unbalanced "Refused: nothing determines z"
    Real z;
    output Real y(start = 0, fixed = true);
  equation
    der(y) = z;
  end Unbalanced;
end Cases;
