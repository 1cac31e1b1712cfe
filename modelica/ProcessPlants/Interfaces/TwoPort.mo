within ProcessPlants.Interfaces;
partial model TwoPort "Component that liquid runs through unchanged"
  outer Liquid liquid;
  FluidPort port_a(final nSpecies = liquid.nSpecies) "Inlet, when the flow is positive"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  FluidPort port_b(final nSpecies = liquid.nSpecies) "Outlet, when the flow is positive"
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  SI.VolumeFlowRate q(nominal = 1e-3) "Flow from port_a to port_b";
  SI.PressureDifference dp(nominal = 1e4) "Pressure at port_a less that at port_b";
protected
  constant Boolean holdsLiquid = false "If true, the subclass says what leaves each port";
equation
  dp = port_a.p - port_b.p;
  port_a.q = q;
  port_b.q = -q;
  if not holdsLiquid then
    port_a.e = inStream(port_b.e);
    port_b.e = inStream(port_a.e);
    port_a.c = inStream(port_b.c);
    port_b.c = inStream(port_a.c);
    port_a.species = inStream(port_b.species);
    port_b.species = inStream(port_a.species);
  end if;
  annotation(
    Documentation(info = "<html>
<p>Extend it, and add one equation between <code>q</code> and <code>dp</code>. Nothing is stored,
and the heat of friction is neglected.</p>
</html>"));
end TwoPort;
