package Process "Small process models that are easy to get wrong. test_process.py has the answers."
  model Acid "Acetic acid and a varying excess of base, with a bound on H alone"
    Real base = 0.05 - 0.02*cos(time), H(start = 1e-5, min = 0), OH, Ac;
    output Real y = -log10(H);
  equation
    H*OH = 1e-14;
    H*Ac = 1.8e-5*(0.05 - Ac);
    base + H = OH + Ac;
  end Acid;

  model Dilution "Water is added in one shot"
    discrete Real V(start = 1, fixed = true);
    output Real y(start = 1, fixed = true);
  equation
    when time > 1 then
      V = 2;
    end when;
    der(V*y) = 0;
  end Dilution;

  model TwoVessels "Some 10 Pa apart at 50 bar"
    Real p1(start = 5e6 + 10, fixed = true), p2(start = 5e6, fixed = true);
    output Real y = p1 - p2;
  equation
    der(p1) = 10*sin(time) - y;
    der(p2) = y;
  end TwoVessels;

  model Exchanger "The capacity rates cross, where the logarithmic mean is guarded"
    Real Ch = 2001 + 40*time, Th(start = 320), Tc(start = 320), a = 360 - Tc, b = Th - 290;
    output Real y(start = 1e5);
  equation
    y = Ch*(360 - Th);
    y = 4000*(Tc - 290);
    y = 8000*(if abs(a - b) < 0.01 then (a + b)/2 else (a - b)/log(a/b));
  end Exchanger;

  model Sorption "An isotherm that can be solved for neither state"
    output Real y(start = 1, fixed = true);
    Real q(start = 1);
  equation
    der(y) + der(q) = -0.1*y;
    q*exp(q - 1) = y*exp((1 - y)/2);
  end Sorption;

  model SteadyGas "Balances in mass and energy, and a steady start in pressure and temperature"
    Real m(start = 30), U(start = 7e6), w = 3e-5*y/sqrt(T);
    output Real y(start = 5e5, stateSelect = StateSelect.prefer);
    Real T(start = 300, stateSelect = StateSelect.prefer);
  initial equation
    der(y) = 0;
    der(T) = 0;
  equation
    y*5 = m*287*T;
    U = m*718*T;
    der(m) = 1 - w;
    der(U) = 1005*(320 - w*T);
  end SteadyGas;

  model SteadyLevel
    Real V(start = 1);
    output Real y(start = 1);
  initial equation
    der(y) = 0;
  equation
    V = 2*y;
    der(V) = 0.1 - 0.05*sqrt(y);
  end SteadyLevel;
end Process;
