within ProcessPlants.Interfaces;
partial model ClosedVolume "Stirred volume that is closed and full"
  extends MixedLiquid;
  parameter SI.Volume V(min = 1e-12) = 1 "Volume of liquid";
  FluidPort port_a(final nSpecies = liquid.nSpecies) "Inlet, when the flow is positive"
    annotation(Placement(transformation(extent = {{-110, -70}, {-90, -50}})));
  FluidPort port_b(final nSpecies = liquid.nSpecies) "Outlet, when the flow is positive"
    annotation(Placement(transformation(extent = {{90, -70}, {110, -50}})));
  SI.VolumeFlowRate q(nominal = 1e-3) "Flow from port_a to port_b";
protected
  SI.Power Q_other "Heat gained other than through the ports and heatPort";
  SI.MolarFlowRate speciesFormed[liquid.nSpecies] "What reactions form";
equation
  port_a.q = q;
  port_b.q = -q;
  port_a.p = port_b.p;
  V_mixed = V;
  heatGain = max(q, 0)*(inStream(port_a.e) - e) + max(-q, 0)*(inStream(port_b.e) - e) + Q_other;
  soluteGain = max(q, 0)*(inStream(port_a.c) - c) + max(-q, 0)*(inStream(port_b.c) - c);
  speciesGain = max(q, 0)*(inStream(port_a.species) - species)
    + max(-q, 0)*(inStream(port_b.species) - species) + speciesFormed;
  port_a.e = e;
  port_b.e = e;
  port_a.c = c;
  port_b.c = c;
  port_a.species = species;
  port_b.species = species;
  annotation(
    Documentation(info = "<html>
<p>What enters at one port pushes as much out of the other, in either direction and with no loss of
pressure. At least one port must lead to a pressure, such as a <code>Sink</code>. Extend it, and
give <code>Q_other</code> and <code>speciesFormed</code>.</p>
</html>"));
end ClosedVolume;
