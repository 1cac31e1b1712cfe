within ProcessPlants.Boundaries;
model Feed "Flow, temperature and concentration set by signals"
  extends Interfaces.Boundary(species_supply = species);
  Interfaces.RealInput q(unit = "m3/s") "Flow into the plant"
    annotation(Placement(transformation(extent = {{-120, 40}, {-80, 80}})));
  Interfaces.RealInput T(unit = "K", displayUnit = "degC") "Temperature"
    annotation(Placement(transformation(extent = {{-120, -20}, {-80, 20}})));
  Interfaces.RealInput c(unit = "mol/m3") "Concentration of solute"
    annotation(Placement(transformation(extent = {{-120, -80}, {-80, -40}})));
  Interfaces.RealInput species[liquid.nSpecies](each unit = "mol/m3") "Further concentrations"
    annotation(Placement(transformation(origin = {0, -100}, extent = {{-20, -20}, {20, 20}},
      rotation = 90)));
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
<p>A <code>FlowSource</code> for upsets in the temperature or the concentration of a feed.</p>
</html>"));
end Feed;
