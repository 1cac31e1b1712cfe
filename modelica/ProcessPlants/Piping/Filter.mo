within ProcessPlants.Piping;
model Filter "Filter that may clog"
  extends Interfaces.Restriction;
  parameter SI.VolumeFlowRate q_nominal(min = 0, displayUnit = "m3/h") = 1e-3 "A known flow";
  parameter SI.PressureDifference dp_nominal(min = 1e-9) = 1e4
    "Loss of the clean filter at that flow";
  parameter Real clogging(unit = "1/m3", min = 0) = 0 "Growth of the loss per volume filtered";
  parameter Boolean clogs = clogging > 0 "Set it to true to be able to change clogging in the FMU"
    annotation(Evaluate = true, Dialog(tab = "Advanced"));
  Real cake(unit = "1", start = 0, fixed = clogs) "Loss of the cake over that of the clean filter";
equation
  if clogs then
    der(cake) = clogging*max(q, 0);
  else
    cake = 0;
  end if;
  Av = q_nominal*sqrt(liquid.rho/(dp_nominal*(1 + cake)));
  dp_friction = dp;
  annotation(
    Icon(graphics = {
      Line(points = {{-100, 0}, {100, 0}}, color = {0, 100, 200}),
      Polygon(points = {{-70, 0}, {0, 70}, {70, 0}, {0, -70}, {-70, 0}},
        lineColor = {0, 100, 200}, fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 70}, {0, -70}}, pattern = LinePattern.Dash),
      Text(extent = {{-160, -122}, {160, -78}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>dp = dp_nominal*(1 + cake)*(q/q_nominal)*abs(q/q_nominal)</p>
<p><code>cake</code> grows with the volume that has passed from <code>port_a</code> to
<code>port_b</code>. Reverse flow leaves it as it is. The solute passes through.</p>
</html>"));
end Filter;
