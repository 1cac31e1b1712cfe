within ProcessPlants.Piping;
model Pipe "Pipe with turbulent friction and a rise"
  extends Interfaces.Restriction;
  parameter SI.VolumeFlowRate q_nominal(min = 0, displayUnit = "m3/h") = 1e-3 "A known flow";
  parameter SI.PressureDifference dp_nominal(min = 1e-9) = 1e4 "Friction loss at that flow";
  parameter SI.Length rise = 0 "Height of port_b above port_a";
equation
  Av = q_nominal*sqrt(liquid.rho/dp_nominal);
  dp_friction = dp - liquid.rho*g_n*rise;
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, -25}, {100, 25}}, lineColor = {0, 100, 200},
        fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Polygon(points = {{-15, 15}, {20, 0}, {-15, -15}, {-15, 15}},
        lineColor = {0, 100, 200}, fillColor = {0, 100, 200}, fillPattern = FillPattern.Solid),
      Text(extent = {{-160, -87}, {160, -43}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>dp = dp_nominal*(q/q_nominal)*abs(q/q_nominal) + rho*g*rise</p>
<p>With equal pressures at its ends and a positive <code>rise</code>, the liquid runs back from
<code>port_b</code> to <code>port_a</code>. The pipe is always full, and holds neither heat nor
solute: for that, take <code>PlugFlowPipe</code> or <code>SegmentedPipe</code>.</p>
</html>"));
end Pipe;
