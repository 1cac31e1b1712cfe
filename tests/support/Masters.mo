package Masters "Small models for the master algorithms"
  model Mass "Half of a two-mass oscillator: on a spring to the wall, and coupled to its partner"
    parameter Real m = 1, wall = 1, c = 2, d = 0.3, x0 = 0;
    input Real x_other(start = 0), v_other(start = 0);
    output Real x(start = x0, fixed = true), v(start = 0, fixed = true);
    output Real force = c*(x - x_other) + d*(v - v_other) "On the partner";
  equation
    der(x) = v;
    m*der(v) = -wall*x - force;
  end Mass;

  model Driven "The other half, where the partner computes the force"
    input Real force(start = 0);
    output Real x(start = 1, fixed = true), v(start = 0, fixed = true);
  equation
    der(x) = v;
    der(v) = force - x;
  end Driven;

  model Static "y = a + b u + c u^2"
    parameter Real a = 0, b = 1, c = 0;
    input Real u(start = 1);
    output Real y = a + b*u + c*u^2;
  end Static;

  model Product
    input Real u(start = 0), v(start = 0);
    output Real y = u*v;
  end Product;

  model AtRest "A lag that starts in its steady state"
    input Real u(start = 1);
    output Real y;
  initial equation
    der(y) = 0;
  equation
    der(y) = 2*u - y;
  end AtRest;

  model Guarded "An integrator that ends the run at one level, and fails at another"
    parameter Real k = 1, x0 = 0, done = 1e9, top = 1e9;
    input Real u(start = 0);
    output Real x(start = x0, fixed = true);
  equation
    der(x) = k*u;
    when x > done then
      terminate("done");
    end when;
    assert(x < top, "too high");
  end Guarded;

  model Chatter
    output Real x(start = 1, fixed = true);
  equation
    der(x) = if x > 0 then -1 else 1;
  end Chatter;

  model DeadTime
    input Real u(start = 0);
    output Real y(start = 0, fixed = true);
  equation
    der(y) = delay(u, 0.5) - y;
  end DeadTime;
end Masters;
