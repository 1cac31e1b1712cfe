within ProcessPlants.Piping;
model Orifice "Sharp restriction"
  extends Interfaces.Restriction;
  parameter SI.Area area(min = 0) = 1e-4 "Cross-section of the opening";
  parameter Real Cd(unit = "1", min = 0) = 0.61 "Discharge coefficient";
equation
  Av = sqrt(2)*Cd*area;
  dp_friction = dp;
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, -30}, {100, 30}}, lineColor = {0, 100, 200},
        fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{-8, 10}, {8, 60}}, fillColor = {0, 0, 0},
        fillPattern = FillPattern.Solid),
      Rectangle(extent = {{-8, -60}, {8, -10}}, fillColor = {0, 0, 0},
        fillPattern = FillPattern.Solid),
      Text(extent = {{-160, -117}, {160, -73}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Torricelli's law, in both directions:</p>
<pre>
q = Cd*area*sqrt(2*dp/rho)
</pre>
<p>With a higher pressure at <code>port_b</code>, both <code>dp</code> and <code>q</code> are
negative.</p>
</html>"));
end Orifice;
