within ProcessPlants.Sensors;
model FlowSensor "Flow in a line"
  extends Interfaces.InlineSensor(y(unit = "m3/s"));
equation
  y = q;
  annotation(
    Icon(graphics = {
      Text(extent = {{-45, -40}, {45, 40}}, textString = "F")}),
    Documentation(info = "<html>
<p>Positive from <code>port_a</code> to <code>port_b</code>.</p>
</html>"));
end FlowSensor;
