package Parts
  type Mode = enumeration(off, slow, fast);

  model Ramp
    parameter Real rate(unit = "bar/s") = 1;
    output Real p(unit = "bar") = rate*time;
    output Boolean high = time > 0.45;
    output Integer count = if high then 1 else 0;
    Real hidden = 2*time;
    annotation(experiment(StopTime = 3, Interval = 0.25));
  end Ramp;

  model Gain
    parameter Real k = 1;
    parameter Real bias(unit = "Pa") = 0;
    parameter Real T(unit = "K") = 300;
    parameter Integer n = 1;
    parameter Boolean inverted = false;
    parameter Mode mode = Mode.off;
    final parameter Real twice = 2*k;
    input Real u(unit = "Pa", start = 0);
    input Boolean open(start = true);
    input Integer steps(start = 0);
    output Real y(unit = "Pa") = if open then k*u + bias else 0;
  end Gain;

  model Lag
    parameter Real lag = 1;
    input Real u(unit = "Pa", start = 0);
    input Real load(unit = "Pa", start = 0);
    Real x(start = 0, fixed = true);
    output Real y(unit = "bar") = x/1e5;
  equation
    lag*der(x) = u + load - x;
  end Lag;
end Parts;
