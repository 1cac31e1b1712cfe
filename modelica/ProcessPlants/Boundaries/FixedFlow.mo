within ProcessPlants.Boundaries;
model FixedFlow "Constant flow"
  extends Interfaces.Boundary(species_supply = species);
  parameter SI.VolumeFlowRate q(displayUnit = "m3/h") = 1e-3 "Flow into the plant";
  parameter SI.Temperature T = 293.15 "Temperature of the liquid supplied";
  parameter SI.Concentration c = 0 "Concentration of solute in the liquid supplied";
  parameter SI.Concentration species[liquid.nSpecies] = zeros(liquid.nSpecies)
    "Concentrations of the further species in it";
equation
  port.q = -q;
  port.c = c;
  T_supply = T;
  annotation(
    Icon(graphics = {
      Ellipse(extent = {{-80, -80}, {80, 80}}, lineColor = {0, 100, 200},
        fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{80, 0}, {100, 0}}, color = {0, 100, 200}),
      Polygon(points = {{-30, 45}, {60, 0}, {-30, -45}, {-30, 45}},
        lineColor = {0, 100, 200}, fillColor = {0, 100, 200}, fillPattern = FillPattern.Solid),
      Text(extent = {{-160, 93}, {160, 137}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Delivers <code>q</code> against any pressure. A negative <code>q</code> draws liquid from the
plant.</p>
</html>"));
end FixedFlow;
