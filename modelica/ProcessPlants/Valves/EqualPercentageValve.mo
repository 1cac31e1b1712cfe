within ProcessPlants.Valves;
model EqualPercentageValve "Valve whose capacity grows by equal shares"
  extends Interfaces.Valve;
  parameter Real rangeability(unit = "1", min = 1) = 50 "Largest over smallest controlled capacity";
protected
  constant Real seat(unit = "1") = 0.02 "Travel over which the valve closes tight";
equation
  capacity = rangeability^(travel - 1)*min(travel/seat, 1);
  annotation(
    Icon(graphics = {
      Line(points = {{50, 60}, {50, 100}}, color = {128, 128, 128}),
      Line(points = {{50, 60}, {95, 60}}, color = {128, 128, 128}),
      Line(points = {{50, 62}, {70, 66}, {85, 78}, {95, 100}}, color = {191, 0, 0})}),
    Documentation(info = "<html>
<p>capacity = rangeability^(travel - 1)</p>
<p>That law never reaches zero, so the last 2 % of travel fade it out.</p>
<p><code>Interfaces.Valve</code> describes the actuator and the flow.</p>
</html>"));
end EqualPercentageValve;
