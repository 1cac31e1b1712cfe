within ProcessPlants.Boundaries;
model Sink "Drain at the pressure of the atmosphere"
  extends Interfaces.Boundary(species_supply = species);
  parameter SI.Temperature T = 293.15 "Temperature of the liquid supplied";
  parameter SI.Concentration c = 0 "Concentration of solute in the liquid supplied";
  parameter SI.Concentration species[liquid.nSpecies] = zeros(liquid.nSpecies)
    "Concentrations of the further species in it";
equation
  port.p = p_ambient;
  port.c = c;
  T_supply = T;
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-80, -80}, {80, 20}}, pattern = LinePattern.None,
        fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-80, 60}, {-80, -80}, {80, -80}, {80, 60}}, thickness = 0.5),
      Line(points = {{80, 0}, {100, 0}}, color = {0, 100, 200}),
      Text(extent = {{-160, -137}, {160, -93}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Takes any flow. It is a pool, and supplies liquid at <code>T</code> and <code>c</code> if the
plant sucks on it: a restriction with <code>oneWay</code> set prevents that.</p>
</html>"));
end Sink;
