within ProcessPlants.Vessels;
model OverflowTank "Stirred open tank that spills over a weir"
  extends Interfaces.MixedTank(V(start = area*h_start));
  parameter SI.Area area(min = 1e-9) = 1 "Cross-section";
  parameter SI.Height h_start = 1 "Level at the start";
  parameter SI.Height weirHeight = 1 "Level of the crest";
  parameter SI.Length weirWidth(min = 0) = 1 "Width of the crest";
  parameter Real Cd(unit = "1", min = 0) = 0.62 "Discharge coefficient of the weir";
  Interfaces.FluidPort overflow(final nSpecies = liquid.nSpecies)
    "Takes what spills; must be connected"
    annotation(Placement(transformation(extent = {{90, 60}, {110, 80}})));
equation
  h = V/area;
  h_empty = 0;
  V_film = 1e-4*area;
  q_spill = 2/3*Cd*weirWidth*sqrt(2*g_n)*max(h - weirHeight, 0)^1.5;
  overflow.q = -q_spill;
  overflow.e = e;
  overflow.c = c;
  overflow.species = species;
  annotation(
    Icon(graphics = {
      Line(points = {{70, -100}, {70, 40}}, thickness = 0.5),
      Line(points = {{55, 42}, {70, 52}, {100, 70}}, color = {0, 100, 200})}),
    Documentation(info = "<html>
<p>A <code>MixingTank</code> with a sharp rectangular weir:</p>
<pre>
q_spill = 2/3*Cd*weirWidth*sqrt(2*g)*(h - weirHeight)^1.5
</pre>
<p>Nothing spills below the crest, and nothing comes back. Connect <code>overflow</code> to a sink
or to the inlet of another tank.</p>
</html>"));
end OverflowTank;
