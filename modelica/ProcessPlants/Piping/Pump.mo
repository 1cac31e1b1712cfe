within ProcessPlants.Piping;
model Pump "Centrifugal pump that follows the affinity laws"
  extends Interfaces.Restriction;
  parameter SI.Length head_shutoff(min = 1e-9) = 20 "Head at full speed and no flow";
  parameter SI.VolumeFlowRate q_runout(min = 0, displayUnit = "m3/h") = 1e-2
    "Flow at full speed and no head";
  Interfaces.RealInput speed(unit = "%") "Speed"
    annotation(Placement(transformation(origin = {0, 100},
      extent = {{-20, -20}, {20, 20}}, rotation = 270)));
  SI.Length head "Rise in pressure, as a height of liquid";
equation
  Av = q_runout/sqrt(g_n*head_shutoff);
  dp_friction = liquid.rho*g_n*(head_shutoff*(max(speed, 0)/100)^2 - head);
  head = -dp/(liquid.rho*g_n);
  annotation(
    Icon(graphics = {
      Line(points = {{-100, 0}, {100, 0}}, color = {0, 100, 200}),
      Ellipse(extent = {{-80, -80}, {80, 80}}, lineColor = {0, 100, 200},
        fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Polygon(points = {{-40, 69}, {80, 0}, {-40, -69}, {-40, 69}},
        lineColor = {0, 100, 200}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-160, -132}, {160, -88}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>It pumps from <code>port_a</code> to <code>port_b</code> along the parabola</p>
<pre>
head = head_shutoff*((speed/100)^2 - (q/q_runout)*abs(q/q_runout))
</pre>
<p>so at half the speed it gives half the flow against a quarter of the head. Against more than
its shut-off head the liquid runs back, unless <code>oneWay</code> is set. A negative speed counts
as zero.</p>
</html>"));
end Pump;
