within ProcessPlants.Vessels;
model Reactor "Continuous stirred reactor with an Arrhenius reaction"
  extends Interfaces.ReactingTank;
equation
  q_other = 0;
  H_other = 0;
  n_other = 0;
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, 80}, {-80, 100}, {80, 100}, {100, 80}, {100, -80}, {80, -100},
        {-80, -100}, {-100, -80}, {-100, 80}}, fillColor = {170, 213, 255},
          fillPattern = FillPattern.Solid),
      Line(points = {{0, 50}, {0, -50}}),
      Ellipse(extent = {{-40, -60}, {0, -40}}, fillColor = {215, 215, 215},
        fillPattern = FillPattern.Solid),
      Ellipse(extent = {{0, -60}, {40, -40}}, fillColor = {215, 215, 215},
        fillPattern = FillPattern.Solid),
      Text(extent = {{-85, 56}, {85, 88}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>The tank is always full, so that the feed <code>q</code> leaves by the overflow. The states are
<code>c</code> and <code>T</code>:</p>
<pre>
V*der(c) = q*(c_feed - c) - V*rate
V*der(e) = q*(e_feed - e) + Hr*V*rate + Q_flow
rate     = k0*exp(-T_activation/T)*c^order
</pre>
<p>A positive <code>Hr</code> heats the tank. With <code>k0 = 0</code> it is a stirred tank of
fixed volume.</p>
</html>"));
end Reactor;
