within ProcessPlants.Piping;
model PlugFlowPipe "Pipe whose transport delay follows the flow"
  extends Interfaces.FilledPipe;
  Real passed(unit = "1", start = 0, fixed = true) "Net volume that has passed, over V";
protected
  parameter SI.EnergyDensity e_start =
    Functions.extrapolate(T_start, liquid.temperatures, liquid.enthalpies);
  Boolean forward = q >= 0;
equation
  V*der(passed) = q;
  (port_a.e, port_b.e) = spatialDistribution(inStream(port_a.e), inStream(port_b.e),
    passed, forward, {0.0, 1.0}, {e_start, e_start});
  if hasSolute then
    (port_a.c, port_b.c) = spatialDistribution(inStream(port_a.c), inStream(port_b.c),
      passed, forward, {0.0, 1.0}, {c_start, c_start});
  else
    port_a.c = c_start;
    port_b.c = c_start;
  end if;
  for i in 1:liquid.nSpecies loop
    (port_a.species[i], port_b.species[i]) = spatialDistribution(inStream(port_a.species[i]),
      inStream(port_b.species[i]), passed, forward, {0.0, 1.0},
      {species_start[i], species_start[i]});
  end for;
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-70, -25}, {-40, 25}}, lineColor = {0, 100, 200},
        fillColor = {0, 100, 200}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{40, -25}, {70, 25}}, lineColor = {0, 100, 200},
        fillColor = {0, 100, 200}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>The liquid moves as a plug, without mixing, reaction or loss of heat. What enters leaves when
the volume <code>V</code> has followed it: after <code>V/q</code> at a steady flow. The flow may
stop, and if it turns, what entered last comes back first. Friction and rise are those of
<code>Pipe</code>.</p>
<p>The contents are not states, so a plant with this pipe cannot be trimmed, linearised or be the
model of a controller. <code>SegmentedPipe</code> has the same ports and parameters, and can.</p>
</html>"));
end PlugFlowPipe;
