within ProcessPlants.Vessels.Validation;
model ProfiledTank "A tank that widens at 1 m fills from empty"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedFlow feed(q = 0.25)
    annotation(Placement(transformation(extent = {{-60, 30}, {-40, 50}})));
  Vessels.ProfiledTank tank(volumes = {0, 1, 5}, levels = {0, 1, 2}, V_start = 0)
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
equation
  connect(feed.port, tank.inlet)
    annotation(Line(points = {{-40, 40}, {-8, 40}, {-8, 20}}, color = {0, 100, 200},
      thickness = 0.5));
  actual = {tank.level};
  expected = {min(time/4, 1 + (time - 4)/16)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>From 4 s on, the level rises a quarter as fast.</p>
</html>"));
end ProfiledTank;
