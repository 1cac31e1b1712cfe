within ProcessPlants.Valves;
model TableValve "Valve with a measured characteristic"
  extends Interfaces.Valve;
  parameter Real travels[:](each unit = "1") = {0, 1} "Rising positions, from 0 to 1";
  parameter Real capacities[size(travels, 1)](each unit = "1", each min = 0) = {0, 1}
    "Shares of Kvs at those positions";
initial equation
  assert(Functions.smallestStep(travels) > 0, "The travels of a valve must rise");
equation
  capacity = Functions.interpolate(travel, travels, capacities);
  annotation(
    Icon(graphics = {
      Line(points = {{50, 60}, {50, 100}}, color = {128, 128, 128}),
      Line(points = {{50, 60}, {95, 60}}, color = {128, 128, 128}),
      Line(points = {{50, 60}, {65, 65}, {78, 92}, {95, 100}}, color = {191, 0, 0})}),
    Documentation(info = "<html>
<p>The capacity is linear between the points of the table, and holds its end values.</p>
<p><code>Interfaces.Valve</code> describes the actuator and the flow.</p>
</html>"));
end TableValve;
