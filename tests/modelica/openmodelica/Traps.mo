package Traps "What OpenModelica's FMUs get wrong unless the host or the build sees to it"
  function guarded
    input Real u;
    output Real y;
  algorithm
    assert(u > 0, "guard hit");
    y := u;
    annotation(Inline = false);
  end guarded;

  model Batch "x is the time"
    parameter Real done = 10, full = 10, guard = 10, r = 1, k = 2;
    final parameter Real area = 2*r^2;
    input Real u(start = 0);
    Real x(start = 0, fixed = true);
    Real w(start = r, fixed = true);
    Real v(start = 0, fixed = true);
    Real trace(start = 1e-9, fixed = true, nominal = 1e-9);
    Real index = exp(x) + x "No derivative depends on it";
    output Real steady(start = 1) "An output that is a state, with an initial equation";
    output Real crossed(start = -1, fixed = true);
    output Real gate = if u > 2 then 1 else 0;
    output Real level = w;
  initial equation
    der(steady) = 0;
  equation
    der(x) = 1;
    area*der(w) = 1;
    der(v) = guarded(guard - x);
    der(trace) = -20*trace;
    der(steady) = 8 - k*steady^2;
    when index > 2 then
      crossed = time;
    end when;
    when x > done then
      terminate("batch done");
    end when;
    assert(x < full, "too full");
  end Batch;

  model Delayed
    input Real u(start = 0);
    Real x(start = 1, fixed = true);
    Real z(start = 0, fixed = true);
    Real h(start = 0, fixed = true);
    Real index = exp(h) + h;
    output Real feedback = x;
    output Real passed = z;
    output Real dumped(start = -1, fixed = true);
  equation
    der(x) = -delay(x, 1);
    der(z) = delay(u, 0.35);
    der(h) = 1;
    when index > 2 then
      reinit(h, 0);
      dumped = time;
    end when;
  end Delayed;

  model Wave "Its states are straight, and it has no events"
    parameter Real dry = 10;
    Real x(start = 0, fixed = true);
    Real wave = sin(5*time);
    output Real late = delay(wave, 0.35);
  equation
    der(x) = 1;
    assert(noEvent(x < dry), "ran dry");
  end Wave;

  model Dose
    parameter Real at = 5.3, width = 0.01;
    output Real given(start = 0, fixed = true);
  equation
    der(given) = if time > at and time < at + 2*width then 1 else 0;
  end Dose;

  model Window "Of a state, and of a variable that follows from it"
    parameter Real at = 5.3, width = 0.01;
    Real x(start = 0, fixed = true), twice = 2*x + sin(x)/1e9;
    output Real given(start = 0, fixed = true);
  equation
    der(x) = 1;
    der(given) = (if x > at and x < at + width then 1 else 0)
      + (if abs(twice - at) < width then 1 else 0);
  end Window;
end Traps;
