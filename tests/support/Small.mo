package Small "Models whose steady states and Jacobians are known in closed form"
  model Tank "At rest, h = (q/k)^2"
    parameter Real diameter(unit = "m") = 0.2;
    parameter Real k = 1e-3;
    parameter Real h0(unit = "m") = 0;
    final parameter Real area(unit = "m2") = 0.785398163397448*diameter^2;
    input Real q(unit = "m3/s", start = 2e-4, min = 0);
    output Real level(unit = "m");
    Real h(unit = "m", start = h0, fixed = true, min = 0, max = 10);
    Real outflow(unit = "m3/s") = k*sqrt(h);
  equation
    area*der(h) = q - outflow;
    level = h;
  end Tank;

  model Linear "Two coupled inputs and outputs. It is unstable for a > 0"
    parameter Real a = -1;
    parameter Real gain = 1;
    input Real u1(start = 0);
    input Real u2(start = 0);
    input Real load(start = 0);
    output Real y1 = x1;
    output Real y2 = x2;
    Real x1(start = 0, fixed = true);
    Real x2(start = 0, fixed = true);
    Real x3(start = 0, fixed = true);
  equation
    der(x1) = a*x1 + 0.5*x2 + gain*(u1 + 0.4*u2) + load;
    der(x2) = -2*x2 + x3 + 0.3*u1 + u2;
    der(x3) = -0.5*x3 + 0.2*u2;
  end Linear;

  model Awkward "An integrator, a relation, feedthrough, twin lags, and a lag that nothing drives"
    input Real u(start = 0);
    input Real v(start = 0);
    output Real total = sum;
    output Real switched = if u > 2 then 10*u + a else u;
    Real sum(start = 3, fixed = true);
    Real a(start = 0, fixed = true);
    Real b(start = 0, fixed = true);
    Real idle(start = 1, fixed = true);
  equation
    der(sum) = v;
    der(a) = -a + u;
    der(b) = -b + 1e6*u;
    der(idle) = -7*idle;
  end Awkward;

  model Latching "A lag whose load follows the time, and trips for good"
    input Real u(start = 1);
    output Real y = x;
    Real x(start = 0, fixed = true);
    Boolean tripped(start = false, fixed = true);
  equation
    der(x) = u - x + (if time > 0.6 then 0.1*time else 0) - (if tripped then 0.8 else 0);
    when x > 0.8 then
      tripped = true;
    end when;
  end Latching;

  model Guarded
    input Real u(start = 0), hazard(start = 0);
    output Real y = x;
    Real x(start = 0, fixed = true);
  equation
    der(x) = u - x;
    assert(hazard < 1, "too hazardous");
  end Guarded;

  model Delayed
    input Real u(start = 0);
    output Real y = x;
    Real x(start = 0, fixed = true);
  equation
    der(x) = -x + delay(u, 2.0);
  end Delayed;

  model Ways "Dead times at an input, between states, at an output and in a recycle"
    parameter Real atInput = 0.7, between = 1.3, atOutput = 2.45, round = 1.9;
    parameter Real gain = 2, share = 0.5, x_start = 0;
    input Real u(start = 0), v(start = 0);
    output Real chain = delay(b, atOutput);
    output Real recycled = 1*x;
    Real a(start = 0, fixed = true), b(start = 0, fixed = true), x(start = x_start, fixed = true);
  equation
    2*der(a) = gain*delay(u, atInput) - a;
    4*der(b) = delay(a, between) - b;
    3*der(x) = v + share*delay(x, round) - x;
  end Ways;

  model Returning "A tank whose outflow partly returns through a pipe, and is metered late"
    input Real q(start = 1);
    output Real metered = delay(out, 1.5);
    output Real fed = delay(q, 0.8);
    Real h(start = 1, fixed = true, min = 0);
    Real out = sqrt(h);
  equation
    5*der(h) = q + 0.5*delay(out, 3.3) - out;
  end Returning;

  model Piped "A tank behind a pipe whose dead time follows the flow"
    input Real q(start = 1), c(start = 1);
    output Real y = x;
    Real x(start = 1, fixed = true);
  equation
    4*der(x) = q*(delay(c, 3/max(q, 0.2), 20) - x);
  end Piped;
end Small;
