package ModelicaServices "What the Modelica Standard Library asks of each tool"
  package Machine
    final constant Real eps = 2.2204460492503131e-16;
    final constant Real small = 2.2250738585072014e-308;
    final constant Real inf = 1.7976931348623157e308;
    final constant Integer Integer_inf = 2147483647;
  end Machine;
end ModelicaServices;
