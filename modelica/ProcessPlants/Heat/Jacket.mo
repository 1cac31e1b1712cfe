within ProcessPlants.Heat;
model Jacket "Stirred jacket that coolant flows through"
  extends Interfaces.ClosedVolume(V = 0.1);
  parameter SI.ThermalConductance UA(min = 0) = 1000 "Heat transfer coefficient times area";
  parameter Real relativeCapacity(unit = "1", min = 1e-9) = 1
    "rho*cp of the coolant over that of the plant's liquid";
  Interfaces.HeatPort wall "Connect it to the vessel"
    annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
equation
  wall.Q_flow = UA*(wall.T - T);
  // The balance counts heat as the plant's liquid would hold it, and has heatPort in it already.
  Q_other = (wall.Q_flow + heatPort.Q_flow)/relativeCapacity - heatPort.Q_flow;
  speciesFormed = zeros(liquid.nSpecies);
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, 100}, {-50, 100}, {-50, -20}, {50, -20}, {50, 100}, {100, 100},
        {100, -100}, {-100, -100}, {-100, 100}}, lineColor = {0, 100, 200},
          fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{0, -20}, {0, 100}}, color = {191, 0, 0}),
      Text(extent = {{-85, -78}, {85, -42}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>The jacket holds the volume <code>V</code> at one temperature <code>T</code>, and the coolant
may run either way:</p>
<pre>
rho*cp*V*der(T) = rho*cp*abs(q)*(T_feed - T) + UA*(T_vessel - T) + heatPort.Q_flow
</pre>
<p><code>wall</code> goes to the vessel, and <code>heatPort</code> takes losses and heaters of the
jacket itself. For a coolant that is not the plant's liquid, such as oil, give
<code>relativeCapacity</code>, and give the same to every jacket and exchanger in its circuit.</p>
</html>"));
end Jacket;
