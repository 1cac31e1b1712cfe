within ProcessPlants.Piping;
model PowerLawPipe "Line whose flow goes with any power of the pressure drop"
  extends Interfaces.Restriction;
  parameter SI.VolumeFlowRate q_nominal(min = 0, displayUnit = "m3/h") = 1e-3 "A known flow";
  parameter SI.PressureDifference dp_nominal(min = 1e-9) = 1e4 "Friction loss at that flow";
  parameter Real exponent(unit = "1", min = 0.5, max = 1) = 0.5 "0.5 is turbulent, 1 is laminar";
  parameter SI.Length rise = 0 "Height of port_b above port_a";
equation
  Av = q_nominal*sqrt(liquid.rho/dp_nominal)
    *(max(abs(dp_friction), dp_small)/dp_nominal)^(exponent - 0.5);
  dp_friction = dp - liquid.rho*g_n*rise;
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, -25}, {100, 25}}, lineColor = {0, 100, 200},
        fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Polygon(points = {{-15, 15}, {20, 0}, {-15, -15}, {-15, 15}},
        lineColor = {0, 100, 200}, fillColor = {0, 100, 200}, fillPattern = FillPattern.Solid),
      Text(extent = {{-60, 30}, {60, 75}}, textString = "dp^n"),
      Text(extent = {{-160, -87}, {160, -43}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>q = q_nominal*((dp - rho*g*rise)/dp_nominal)^exponent</p>
<p>in both directions. It suits a line whose law was fitted to measurements.</p>
</html>"));
end PowerLawPipe;
