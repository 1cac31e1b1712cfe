package States "Ties, choices of states and steady starts. Each comment gives y at t = 1."
  model SteadyConcentration "(3/2)**2"
    Real amount(start = 1), y;
  initial equation
    der(y) = 0;
  equation
    amount = 5*y^3 + y;
    der(amount) = 3 - 2*sqrt(amount/(5*y^2 + 1));
  end SteadyConcentration;

  model SteadyRatio "3*exp(1)"
    Real a(start = 1, fixed = true), y(start = 1);
  initial equation
    der(y/a) = 0;
  equation
    der(a) = a;
    der(y) = 3*a;
  end SteadyRatio;

  model SlopeAtStart "12/(2*2) + 2"
    Real y, square = y^2;
  initial equation
    der(square) = 12;
  equation
    der(y) = 2;
  end SlopeAtStart;

  model NoAcceleration "1/2 - 1/4"
    Real y;
  initial equation
    der(der(y)) = 0;
  equation
    der(y) = time - 2*y;
  end NoAcceleration;

  model TieWithNoDirectSide "1"
    Real a(start = 0, fixed = true), y;
  equation
    der(a) + der(y) = 2;
    a + sinh(a) = y + sinh(y);
  end TieWithNoDirectSide;

  model CrankThroughDeadCentre "cos(0.5 + 8)"
    Real y(start = cos(0.5), fixed = true), v(start = -8*sin(0.5), fixed = true);
    Real angle(start = 0.5), w, a = der(v);
  equation
    y = cos(angle);
    v = der(y);
    w = der(angle);
    der(w) = 0;
  end CrankThroughDeadCentre;

  model BeadOnRing "sin(9)"
    Real x(start = 1), y(start = 0), u, v(start = 9), pull;
  equation
    der(x) = u;
    der(y) = v;
    der(u) = -pull*x;
    der(v) = -pull*y;
    x^2 + y^2 = 1;
  end BeadOnRing;

  model PrescribedPath "-3*cos(1)"
    Real x, v, a, y;
  equation
    x = sin(time);
    der(x) = v;
    der(v) = a;
    3*der(a) = y;
  end PrescribedPath;

  model SlopesThatCancel "1"
    Real y(start = 0), a, b, f, g;
  equation
    a + b = 2*y;
    2*a + 2*b = 3*y + time;
    der(a) = f;
    der(b) = 1 + f;
    der(y) = g;
  end SlopesThatCancel;

  model SlopeInACondition "0.5"
    Real x(start = -0.5, fixed = true), height = -x^2;
    discrete Real y(start = 0, fixed = true);
  equation
    der(x) = 1;
    when der(height) < 0 then
      y = time;
    end when;
  end SlopeInACondition;

  model MixedAtOnce "(4*0.25 + 1)/10"
    Real mass = if time < 0.4 then 4 else 10, y(start = 0.25, fixed = true);
  equation
    der(mass*y) = 1;
  end MixedAtOnce;

  model ClutchInAFunction "6*2/3"
    function momentum
      input Real speed, t;
      output Real p;
    algorithm
      p := if t > 0.5 then 3*speed else 2*speed;
    end momentum;
    Real y(start = 6);
  equation
    der(momentum(y, time)) = 0;
  end ClutchInAFunction;

  model PreferredStateThatWouldJump "1"
    Real area = if time < 0.5 then 1 else 3, volume;
    Real y(start = 2, fixed = true, stateSelect = StateSelect.prefer);
  equation
    volume = area*y;
    der(volume) = 1;
  end PreferredStateThatWouldJump;

  model NoStateThatABranchIgnores "1 + 1"
    Real T(start = 0, fixed = true), shown, U;
    Real y = shown + der(shown);
  equation
    U = 2*T;
    der(U) = 2;
    shown = if time < 0.5 then 0.5 else T;
  end NoStateThatABranchIgnores;

  model RampHasNoImpulse "2*0.6"
    Real u = if time < 0.2 then 0 elseif time < 0.8 then time - 0.2 else 0.6;
    Real y(start = 0, fixed = true);
  equation
    der(y) = 2*der(u);
  end RampHasNoImpulse;

  model ImpulseThatNothingTakesUp "3"
    Real y = der(if time < 0.5 then time else 3*time);
  end ImpulseThatNothingTakesUp;
end States;
