within ProcessPlants.Vessels.Validation;
model OpenTank "A tank drains until it is empty"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.OpenTank tank(area = 1, h_start = 1)
    annotation(Placement(transformation(extent = {{-60, -20}, {-20, 20}})));
  Piping.Orifice hole(Cd = 1, area = 0.25/sqrt(2*g_n), dp_small = 1e-3)
    annotation(Placement(transformation(extent = {{0, -26}, {20, -6}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{60, -26}, {40, -6}})));
equation
  connect(tank.port_b, hole.port_a)
    annotation(Line(points = {{-20, -16}, {0, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(hole.port_b, drain.port)
    annotation(Line(points = {{20, -16}, {40, -16}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {tank.level};
  expected = {max(1 - time/8, 0)^2};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>By Torricelli's law the root of the level falls at a steady rate, and reaches zero at 8 s.</p>
</html>"));
end OpenTank;
