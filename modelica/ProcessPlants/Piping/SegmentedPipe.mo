within ProcessPlants.Piping;
model SegmentedPipe "Pipe whose volume is a row of stirred cells"
  extends Interfaces.FilledPipe;
  parameter Integer n(min = 1) = 10 "Number of cells" annotation(Evaluate = true);
  input SI.HeatFlowRate Q_flow[n] = zeros(n) "Heat given to each cell"
    annotation(Dialog(tab = "Advanced"));
  SI.Temperature T[n](each start = T_start, each fixed = true,
    each stateSelect = StateSelect.prefer) "Temperatures, from port_a to port_b";
  SI.Concentration c[n](each start = c_start, each fixed = hasSolute) "Concentrations";
  SI.Concentration species[n, liquid.nSpecies](start = fill(species_start, n), each fixed = true)
    "Concentrations of the further species";
protected
  // These count the liquid outside each port as a cell, so that cell i is at i + 1.
  SI.EnergyDensity eRow[n + 2] = cat(1, {inStream(port_a.e)},
    {Functions.extrapolate(T[i], liquid.temperatures, liquid.enthalpies) for i in 1:n},
    {inStream(port_b.e)});
  SI.Concentration cRow[n + 2] = cat(1, {inStream(port_a.c)}, c, {inStream(port_b.c)});
  SI.Concentration speciesRow[n + 2, liquid.nSpecies];
  SI.VolumeFlowRate q_forward = max(q, 0);
  SI.VolumeFlowRate q_back = max(-q, 0);
equation
  for i in 1:n loop
    V/n*Functions.slope(T[i], liquid.temperatures, liquid.enthalpies)*der(T[i]) =
      q_forward*(eRow[i] - eRow[i + 1]) + q_back*(eRow[i + 2] - eRow[i + 1]) + Q_flow[i];
    if hasSolute then
      V/n*der(c[i]) = q_forward*(cRow[i] - c[i]) + q_back*(cRow[i + 2] - c[i]);
    else
      c[i] = c_start;
    end if;
  end for;
  for k in 1:liquid.nSpecies loop
    speciesRow[:, k] = cat(1, {inStream(port_a.species[k])}, species[:, k],
      {inStream(port_b.species[k])});
    V/n*der(species[:, k]) = q_forward*(speciesRow[1:n, k] - species[:, k])
      + q_back*(speciesRow[3:n + 2, k] - species[:, k]);
    port_a.species[k] = species[1, k];
    port_b.species[k] = species[n, k];
  end for;
  port_a.e = eRow[2];
  port_b.e = eRow[n + 1];
  port_a.c = c[1];
  port_b.c = c[n];
  annotation(
    Icon(graphics = {
      Line(points = {{-65, -25}, {-65, 25}}, color = {0, 100, 200}),
      Line(points = {{-35, -25}, {-35, 25}}, color = {0, 100, 200}),
      Line(points = {{35, -25}, {35, 25}}, color = {0, 100, 200}),
      Line(points = {{65, -25}, {65, 25}}, color = {0, 100, 200})}),
    Documentation(info = "<html>
<p>Each cell is fed by its neighbour upstream, whichever way the liquid runs:</p>
<pre>
V/n*der(e[i]) = abs(q)*(e_upstream - e[i]) + Q_flow[i]
</pre>
<p>and likewise for the solute and the species. The mean delay is <code>V/q</code>, as in
<code>PlugFlowPipe</code>, but a step spreads over that time divided by <code>sqrt(n)</code>.
Friction and rise are those of <code>Pipe</code>.</p>
</html>"));
end SegmentedPipe;
