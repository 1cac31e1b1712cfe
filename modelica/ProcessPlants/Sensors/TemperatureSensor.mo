within ProcessPlants.Sensors;
model TemperatureSensor "Temperature in a line"
  extends Interfaces.InlineSensor(y(unit = "K", displayUnit = "degC"));
equation
  y = Functions.extrapolate(noEvent(if q >= 0 then port_b.e else port_a.e),
    liquid.enthalpies, liquid.temperatures);
  annotation(
    Icon(graphics = {
      Text(extent = {{-45, -40}, {45, 40}}, textString = "T")}),
    Documentation(info = "<html>
<p>It reads the liquid that passes, so its value jumps when the flow reverses. At zero flow it
reads the side of <code>port_a</code>.</p>
</html>"));
end TemperatureSensor;
