within ProcessPlants.Sensors;
model PressureSensor "Pressure in a line"
  extends Interfaces.InlineSensor(y(unit = "Pa", displayUnit = "bar"));
equation
  y = port_a.p;
  annotation(
    Icon(graphics = {
      Text(extent = {{-45, -40}, {45, 40}}, textString = "P")}),
    Documentation(info = "<html>
<p>The pressure is absolute.</p>
</html>"));
end PressureSensor;
