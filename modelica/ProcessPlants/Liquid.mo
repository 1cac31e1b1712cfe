within ProcessPlants;
model Liquid "The liquid that all components of a plant hold"
  parameter SI.Density rho(min = 1) = 1000 "Density";
  parameter SI.SpecificHeatCapacity cp(min = 1) = 4180 "Specific heat capacity";
  parameter SI.Temperature temperatures[:] = {0, 1000} "Rising points of the enthalpy table";
  parameter SI.EnergyDensity enthalpies[size(temperatures, 1)] = rho*cp*temperatures
    "Enthalpy per volume at those points";
  parameter Integer nSpecies(min = 0) = 0 "Number of species carried besides the solute"
    annotation(Evaluate = true);
initial equation
  assert(Functions.smallestStep(temperatures) > 0, "The temperatures of the liquid must rise");
  assert(Functions.smallestStep(enthalpies) > 0, "The enthalpies of the liquid must rise");
  annotation(
    defaultComponentName = "liquid",
    defaultComponentPrefixes = "inner",
    missingInnerMessage = "Add ProcessPlants.Liquid to the plant. Water is assumed.",
    Icon(graphics = {
      Polygon(points = {{0, 90}, {-50, 0}, {-60, -35}, {-45, -70}, {0, -90}, {45, -70},
        {60, -35}, {50, 0}, {0, 90}}, lineColor = {0, 100, 200},
          fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-160, -147}, {160, -103}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Declare it once in a plant, as <code>inner ProcessPlants.Liquid liquid</code>. The enthalpy per
volume is</p>
<pre>
e = rho*cp*T
</pre>
<p>unless <code>temperatures</code> and <code>enthalpies</code> give a table, which then takes the
place of <code>cp</code>. The table is linear between its points and beyond its ends.</p>
<p>With <code>nSpecies</code> above zero, every port and vessel has an array <code>species</code>
of further concentrations. They are dilute: they change neither density nor enthalpy.</p>
</html>"));
end Liquid;
