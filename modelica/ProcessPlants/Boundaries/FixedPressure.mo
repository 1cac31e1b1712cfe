within ProcessPlants.Boundaries;
model FixedPressure "Constant pressure"
  extends Interfaces.Boundary(species_supply = species);
  parameter SI.AbsolutePressure p = 2e5 "Pressure";
  parameter SI.Temperature T = 293.15 "Temperature of the liquid supplied";
  parameter SI.Concentration c = 0 "Concentration of solute in the liquid supplied";
  parameter SI.Concentration species[liquid.nSpecies] = zeros(liquid.nSpecies)
    "Concentrations of the further species in it";
equation
  port.p = p;
  port.c = c;
  T_supply = T;
  annotation(
    Icon(graphics = {
      Ellipse(extent = {{-80, -80}, {80, 80}}, lineColor = {0, 100, 200},
        fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{80, 0}, {100, 0}}, color = {0, 100, 200}),
      Text(extent = {{-50, -40}, {50, 60}}, textString = "p"),
      Text(extent = {{-160, 93}, {160, 137}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>A supply main or a vessel under pressure. It gives or takes any flow.</p>
</html>"));
end FixedPressure;
