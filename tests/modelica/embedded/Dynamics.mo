package Dynamics "Each model's comment gives y at t = 1, as Python. All are built as one FMU."
  model LinearLoop "(3*2 - 1)/5"
    Real y, z;
  equation
    2*y + z = 3*time;
    y + (2 + time)*z = 4;
  end LinearLoop;

  model ImplicitDerivative "2"
    Real y(start = 0, fixed = true);
  equation
    der(y)^3 + der(y) = 10;
  end ImplicitDerivative;

  model MassMatrix "1 - exp(-1/3)"
    Real y(start = 0, fixed = true), z(start = 0, fixed = true);
  equation
    2*der(y) + der(z) = 1 - y;
    der(y) + 2*der(z) = 1 - z;
  end MassMatrix;

  model FlowFromRest "2/3"
    Real q, y(start = 0, fixed = true);
  equation
    q*abs(q) = time;
    der(y) = q;
  end FlowFromRest;

  model FlowReversal "-sqrt(0.6e5/2e9)*1e3"
    Real q(nominal = 1e-3), p(start = 1e5, nominal = 1e5);
    Real y = 1e3*q;
  equation
    1.4e5 - 1e5*time - p = 1e9*q*abs(q);
    p - 1e5 = 1e9*q*abs(q);
  end FlowReversal;

  model RootLaws "1 + 4/5"
    Real y(start = 1.5), q;
  equation
    q = sign(2*time - y)*sqrt(abs(2*time - y));
    q = 0.5*sign(y - 1)*sqrt(abs(y - 1));
  end RootLaws;

  model TinyUnknown "7"
    Real acid(start = 1e-3, min = 0), base;
    Real y = -log10(acid);
  equation
    acid*base = 1e-14;
    acid - base = 1e-3*(1 - time)^2;
  end TinyUnknown;

  model StartPicksTheRoot "-sqrt(5)"
    Real y(start = -1);
  equation
    y^2 = 4 + time;
  end StartPicksTheRoot;

  model NeedsDamping "tan(0.5)"
    Real y(start = 10);
  equation
    atan(y) = time/2;
  end NeedsDamping;

  model Homotopy "-sqrt(5)"
    Real y(start = 1);
  equation
    homotopy(4 + time - y^2, y + 3) = 0;
  end Homotopy;

  model CheckValve "0.4**2/2/2"
    Real p, q, s, y(start = 0, fixed = true);
    Boolean open(start = true);
  equation
    open = s > 0;
    q = if open then s else 0;
    p = if open then q else s;
    0.4 - time - p = q;
    der(y) = q;
  end CheckValve;

  model TimeEvents "0.25*1 + 0.25*2 + 0.5*4"
    parameter Real late = 0.5;
    Real y(start = 0, fixed = true);
  equation
    der(y) = if time < 0.25 then 1 elseif time - late <= 0 then 2 else 4;
  end TimeEvents;

  model NarrowPulse "1"
    Real y(start = 0, fixed = true);
  equation
    der(y) = if time > 0.63 and time < 0.6301 then 1e4 else 0;
  end NarrowPulse;

  model ManyCrossings "0.5"
    Real y(start = 0, fixed = true);
  equation
    der(y) = if sin(20*3.141592653589793*time + 1) > 0 then 1 else 0;
  end ManyCrossings;

  model IfEquation "0.3*2 + 0.7*5"
    Real a, b, y(start = 0, fixed = true);
  equation
    if y < 0.6 then
      a = 2;
      a + b = 0;
    else
      2*b = 10;
      a - b = 0;
    end if;
    der(y) = a;
  end IfEquation;

  model SmoothAndNoEvent "0.125 + 0.5**3/3 + 3*0.125 - 2*0.125"
    Real x = time - 0.5, y(start = 0, fixed = true);
  equation
    der(y) = noEvent(if x > 0 then x else 0) + smooth(1, if x > 0 then x^2 else 0) + semiLinear(x, 3, 2);
  end SmoothAndNoEvent;

  model RootBehindCondition "2/3*0.64**1.5"
    Real h(start = 0.64, fixed = true), y(start = 0, fixed = true);
    Boolean wet = h > 0;
  equation
    der(h) = -1;
    der(y) = if wet then sqrt(h) else 0;
  end RootBehindCondition;

  model Staircases "(0 + 1 + 2)*0.3 + 3*0.1 + 3*0.045 + 0.005 + 4"
    Real x(start = 0, fixed = true), area(start = 0, fixed = true);
    Real y = area + ceil(x/0.3);
  equation
    der(x) = 1;
    der(area) = floor(x/0.3) + mod(x, 0.3);
  end Staircases;

  model DiscreteWithoutEvents "0.7 - 0.3 + 10*0.45"
    function isLate
      input Real t;
      output Boolean late = t > 0.45;
    end isLate;
    Integer side = sign(time - 0.3);
    discrete Real noted(start = 0, fixed = true);
    Real x(start = 0, fixed = true), y = x + 10*noted;
  equation
    der(x) = side;
    when isLate(time) then
      noted = time;
    end when;
  end DiscreteWithoutEvents;

  model Thermostat "0.225 - 0.025"
    Real y(start = 0, fixed = true);
    Boolean on(start = true, fixed = true);
  equation
    on = y < 0.1 or pre(on) and y < 0.225;
    der(y) = if on then 1 else -1;
  end Thermostat;

  model ElseWhen "2"
    discrete Real y(start = 0, fixed = true);
  equation
    when time > 0.5 then
      y = pre(y) + 1;
    elsewhen {time > 0.5, time > 0.2} then
      y = 2*pre(y) + 1;
    end when;
  end ElseWhen;

  model Bounce "0.75*4*0.5 - 4*0.5**2/2 + 1"
    Real h(start = 1, fixed = true), v(start = 0, fixed = true);
    Real y = h + bounces;
    Integer bounces(start = 0, fixed = true);
  equation
    der(h) = v;
    der(v) = if bounces == 0 then -8 else -4;
    when h < 0 then
      reinit(v, -0.75*pre(v));
      bounces = pre(bounces) + 1;
    end when;
  end Bounce;

  model ReinitInArray "0.1 + 10*0.2"
    Real x[2](each start = 0, each fixed = true), y = x*{1, 10};
  equation
    for i in 1:2 loop
      der(x[i]) = 1;
      when x[i] > 0.2 + 0.1*i then
        reinit(x[i], 0);
      end when;
    end for;
  end ReinitInArray;

  model SampledControl "1 - 0.7**3*0.9"
    Real y(start = 0, fixed = true);
    Real u(start = 0, fixed = true);
  equation
    der(y) = u;
    when sample(0, 0.3) then
      u = 1 - y;
    end when;
  end SampledControl;

  model WhenInitial "5 + 10*0"
    Integer a, b(start = 0, fixed = true);
    Real y = a + 10*b;
  equation
    when initial() then
      a = 5;
    end when;
    when time >= 0 then
      b = 1;
    end when;
  end WhenInitial;

  model EdgeAndChange "2 + 10*3"
    Boolean high = sin(10*time - 1) > 0;
    Integer rises(start = 0, fixed = true), changes(start = 0, fixed = true);
    Real y = rises + 10*changes;
  equation
    when edge(high) then
      rises = pre(rises) + 1;
    end when;
    when change(high) then
      changes = pre(changes) + 1;
    end when;
  end EdgeAndChange;

  model Sequence "0.3*2 - 0.25 + 10*3"
    Integer phase(start = 1, fixed = true);
    discrete Real since(start = 0, fixed = true);
    Real level(start = 0, fixed = true), y = level + 10*phase;
  algorithm
    when phase == 1 and level > 0.6 then
      phase := 2;
      since := time;
    elsewhen phase == 2 and time > since + 0.45 then
      phase := 3;
    end when;
  equation
    der(level) = if phase == 1 then 2 elseif phase == 2 then 0 else -1;
  end Sequence;

  model OwnClock "0.1 + 0.2 + 0.4 + 0.8"
    discrete Real next(start = 0.1, fixed = true), y(start = 0, fixed = true);
  equation
    when time >= pre(next) then
      next = 2*pre(next);
      y = pre(y) + time;
    end when;
  end OwnClock;

  model DelayInFeedback "1 - 1 + 0.6**2/2 - 0.2**3/6"
    Real y(start = 1, fixed = true);
  equation
    der(y) = -delay(y, 0.4);
  end DelayInFeedback;

  model DelayOfTime "sin(40*0.7)"
    Real y = delay(sin(40*time), 0.3);
  end DelayOfTime;

  model DelayOfJump "0.45"
    Real u = if time < 0.2 then 0 else 1, y(start = 0, fixed = true);
  equation
    der(y) = delay(u, 0.35);
  end DelayOfJump;

  model DelayOfKink "0.13**2/2"
    Real x(start = -0.37, fixed = true), y(start = 0, fixed = true);
  equation
    der(x) = 1;
    der(y) = delay(max(x, 0), 0.5);
  end DelayOfKink;

  model DelayThatVaries "exp(-0.6)"
    Real x(start = 1, fixed = true), y = delay(x, 0.1 + 0.3*time, 1);
  equation
    der(x) = -x;
  end DelayThatVaries;

  model DelayOfNothing "exp(-1)"
    parameter Real lag = 0;
    Real y(start = 1, fixed = true);
  equation
    der(y) = -delay(y, lag);
  end DelayOfNothing;

  model FoundParameter "2*6"
    parameter Real k(fixed = false, start = 1);
    parameter Real twice = 2*k;
    Real x(start = 3, fixed = true), y = twice;
  initial equation
    der(x) = 0;
  equation
    der(x) = 18 - k*x;
  end FoundParameter;

  model FixedThroughAlgebra "300 + 1/8"
    Real U, y(start = 300, fixed = true);
  equation
    U = 8*y;
    der(U) = 1;
  end FixedThroughAlgebra;

  model StartThroughAlgebra "300 + 1/8 + 2 + 1/8 + 2"
    Real U, T(start = 300), ownU(start = 16), ownT(start = 300);
    Real x, q(start = 1), p(start = 1), y = T + ownT + q;
  equation
    U = 8*T;
    der(U) = 1;
    ownU = 8*ownT;
    der(ownU) = 1;
    p = 6 - 0.5*q^2;
    p = q^2 + x;
    der(x) = 0;
  end StartThroughAlgebra;

  model InitialAlgorithm "6 + 1 + 4"
    parameter Real total(fixed = false);
    Real x, y = x + held;
    discrete Real held;
  initial algorithm
    total := 0;
    for i in 1:3 loop
      total := total + i;
    end for;
    x := total;
  initial equation
    held = 4;
  equation
    der(x) = 1;
    when time > 2 then
      held = 0;
    end when;
  end InitialAlgorithm;

  model SteadyAtALimit "2"
    Real y(start = 0), u;
  initial equation
    der(y) = 0;
  equation
    u = if 5 - y > 2 then 2 else 5 - y;
    der(y) = u - y;
  end SteadyAtALimit;

  model DerivativeOfProduct "(2 + 3)/2"
    Real m(start = 1, fixed = true), y(start = 2, fixed = true);
  equation
    der(m) = 1;
    der(m*y) = 3;
  end DerivativeOfProduct;

  model TiedStates "(2*1 + 3)/(2 + 1)"
    Real V, h(start = 1, fixed = true), y(start = 1, fixed = true);
  equation
    V = 2*h;
    der(V) = 1;
    2*der(h*y) = 3;
  end TiedStates;

  model Gear "0.5*1/(1 + 4*2)"
    Real y(start = 0, fixed = true), w(start = 0, fixed = true), angle, speed, torque;
  equation
    angle = 2*y;
    der(y) = w;
    der(angle) = speed;
    der(w) = 1 - 2*torque;
    2*der(speed) = torque;
  end Gear;
end Dynamics;
