within ProcessPlants.Interfaces;
connector FluidPort "Connection for liquid"
  parameter Integer nSpecies(min = 0) = 0 "Give it that of the Liquid" annotation(Evaluate = true);
  SI.AbsolutePressure p(start = p_ambient) "Pressure";
  flow SI.VolumeFlowRate q(nominal = 1e-3) "Flow into the component";
  stream SI.EnergyDensity e(nominal = 1e9) "Enthalpy per volume of the liquid, if it leaves";
  stream SI.Concentration c "Concentration of solute in the liquid, if it leaves";
  stream SI.Concentration species[nSpecies] "The same for the further species";
  annotation(
    Diagram(graphics = {Ellipse(extent = {{-40, -40}, {40, 40}},
      lineColor = {0, 100, 200}, fillColor = {0, 100, 200}, fillPattern = FillPattern.Solid)}),
    Icon(graphics = {
      Ellipse(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 100, 200},
        fillColor = {0, 100, 200}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p><code>e</code>, <code>c</code> and <code>species</code> are stream variables. A component states
what would leave through the port, whichever way the liquid runs, and reads what would enter with
<code>inStream</code>. Any number of ports may meet in one point, where they mix ideally.</p>
</html>"));
end FluidPort;
