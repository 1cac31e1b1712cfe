within ProcessPlants.Valves;
model PowerLawValve "Valve whose capacity is a power of its travel"
  extends Interfaces.Valve;
  parameter Real exponent(unit = "1", min = 0.1) = 0.5 "0.5 opens quickly, 1 is linear";
equation
  // Linear next to the seat, where a power below 1 has no slope.
  capacity = travel*max(travel, 1e-6)^(exponent - 1);
  annotation(
    Icon(graphics = {
      Line(points = {{50, 60}, {50, 100}}, color = {128, 128, 128}),
      Line(points = {{50, 60}, {95, 60}}, color = {128, 128, 128}),
      Line(points = {{50, 60}, {56, 78}, {72, 92}, {95, 100}}, color = {191, 0, 0})}),
    Documentation(info = "<html>
<p>capacity = travel^exponent</p>
<p><code>Interfaces.Valve</code> describes the actuator and the flow.</p>
</html>"));
end PowerLawValve;
