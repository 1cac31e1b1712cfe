within ProcessPlants.Vessels;
model OpenTank "Open tank with a mass balance only"
  extends Interfaces.Tank(h(start = h_start, fixed = true, stateSelect = StateSelect.prefer));
  parameter SI.Area area(min = 1e-9) = 1 "Cross-section";
  parameter SI.Height h_start = 1 "Level at the start";
  parameter SI.Temperature T = 293.15 "Temperature at which the liquid is held";
  parameter SI.Concentration c = 0 "Concentration at which the liquid is held";
  parameter SI.Concentration species[liquid.nSpecies] = zeros(liquid.nSpecies)
    "The same for the further species";
equation
  area*der(h) = inlet.q + port_a.q + port_b.q;
  h_empty = 0;
  inlet.e = Functions.extrapolate(T, liquid.temperatures, liquid.enthalpies);
  port_a.e = inlet.e;
  port_b.e = inlet.e;
  inlet.c = c;
  port_a.c = c;
  port_b.c = c;
  inlet.species = species;
  port_a.species = species;
  port_b.species = species;
  annotation(
    Documentation(info = "<html>
<p>One state, the level, and no upper limit:</p>
<pre>
area*der(h) = sum of the flows in
</pre>
<p>What leaves has <code>T</code>, <code>c</code> and <code>species</code>, whatever entered. Where
they matter, use <code>MixingTank</code>. <code>Interfaces.Tank</code> says what happens when it
runs empty.</p>
</html>"));
end OpenTank;
