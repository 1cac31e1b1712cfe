within ProcessPlants.Valves;
model LinearValve "Valve whose capacity is proportional to its travel"
  extends Interfaces.Valve;
equation
  capacity = travel;
  annotation(
    Icon(graphics = {
      Line(points = {{50, 60}, {50, 100}}, color = {128, 128, 128}),
      Line(points = {{50, 60}, {95, 60}}, color = {128, 128, 128}),
      Line(points = {{50, 60}, {95, 100}}, color = {191, 0, 0})}),
    Documentation(info = "<html>
<p>capacity = travel</p>
<p><code>Interfaces.Valve</code> describes the actuator and the flow.</p>
</html>"));
end LinearValve;
