package Modelica "What stands in for the Modelica Standard Library where that is not installed"
  // Units and Icons are added from the rtc-tools-standard-library package.

  package Constants "Mathematical constants, and those of the SI as revised in 2019"
    final constant Real e = exp(1.0);
    final constant Real pi = 2*asin(1.0);
    final constant Real D2R = pi/180;
    final constant Real R2D = 180/pi;
    final constant Real gamma = 0.57721566490153286061;
    final constant Real eps = ModelicaServices.Machine.eps;
    final constant Real small = ModelicaServices.Machine.small;
    final constant Real inf = ModelicaServices.Machine.inf;
    final constant Integer Integer_inf = ModelicaServices.Machine.Integer_inf;
    final constant Real c(unit = "m/s") = 299792458;
    final constant Real g_n(unit = "m/s2") = 9.80665;
    final constant Real G(unit = "m3/(kg.s2)") = 6.67430e-11;
    final constant Real q(unit = "C") = 1.602176634e-19;
    final constant Real h(unit = "J.s") = 6.62607015e-34;
    final constant Real k(unit = "J/K") = 1.380649e-23;
    final constant Real N_A(unit = "1/mol") = 6.02214076e23;
    final constant Real F(unit = "C/mol") = q*N_A;
    final constant Real R(unit = "J/(mol.K)") = k*N_A;
    final constant Real sigma(unit = "W/(m2.K4)") = 2*pi^5*k^4/(15*h^3*c^2);
    final constant Real mu_0(unit = "N/A2") = 1.25663706212e-6;
    final constant Real epsilon_0(unit = "F/m") = 1/(mu_0*c*c);
    final constant Real T_zero(unit = "degC") = -273.15;
  end Constants;

  package Math "The elementary functions"
    partial function Elementary
      input Real u;
      output Real y;
    end Elementary;

    function sin extends Elementary; algorithm y := .sin(u); end sin;
    function cos extends Elementary; algorithm y := .cos(u); end cos;
    function tan extends Elementary; algorithm y := .tan(u); end tan;
    function asin extends Elementary; algorithm y := .asin(u); end asin;
    function acos extends Elementary; algorithm y := .acos(u); end acos;
    function atan extends Elementary; algorithm y := .atan(u); end atan;
    function sinh extends Elementary; algorithm y := .sinh(u); end sinh;
    function cosh extends Elementary; algorithm y := .cosh(u); end cosh;
    function tanh extends Elementary; algorithm y := .tanh(u); end tanh;
    function exp extends Elementary; algorithm y := .exp(u); end exp;
    function log extends Elementary; algorithm y := .log(u); end log;
    function log10 extends Elementary; algorithm y := .log10(u); end log10;
    function asinh extends Elementary; algorithm y := .log(u + sqrt(u*u + 1)); end asinh;
    function acosh extends Elementary; algorithm y := .log(u + sqrt(u*u - 1)); end acosh;

    function atan2
      input Real u1;
      input Real u2;
      output Real y;
    algorithm
      y := .atan2(u1, u2);
    end atan2;

    package Matrices
      function solve = InlineMatrices.solve;
    end Matrices;
  end Math;

  package Blocks
    package Interfaces "The signal connectors"
      connector RealInput = input Real;
      connector RealOutput = output Real;
      connector IntegerInput = input Integer;
      connector IntegerOutput = output Integer;
      connector BooleanInput = input Boolean;
      connector BooleanOutput = output Boolean;
    end Interfaces;

    package Types
      type Smoothness = enumeration(
        LinearSegments, ContinuousDerivative, ConstantSegments, MonotoneContinuousDerivative1,
        MonotoneContinuousDerivative2, ModifiedContinuousDerivative);
      type Extrapolation = enumeration(HoldLastPoint, LastTwoPoints, Periodic, NoExtrapolation);
      type TimeEvents = enumeration(Always, AtDiscontinuities, NoTimeEvents);
    end Types;

    package Tables
      block CombiTable1Ds = InlineTables.CombiTable1Ds;
      block CombiTable1Dv = InlineTables.CombiTable1Dv;
      block CombiTable2Ds = InlineTables.CombiTable2Ds;
    end Tables;

    package Sources
      block CombiTimeTable = InlineTables.CombiTimeTable;
    end Sources;
  end Blocks;
end Modelica;
