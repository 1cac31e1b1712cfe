within ProcessPlants.Vessels.Validation;
model MixingTank "A tank fills with warm solution"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedFlow feed(q = 0.2, T = 350, c = 10)
    annotation(Placement(transformation(extent = {{-60, 30}, {-40, 50}})));
  Vessels.MixingTank tank(area = 2, h_start = 0.5, T_start = 290)
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
equation
  connect(feed.port, tank.inlet)
    annotation(Line(points = {{-40, 40}, {-8, 40}, {-8, 20}}, color = {0, 100, 200},
      thickness = 0.5));
  actual = {tank.level, tank.temperature, tank.concentration};
  expected = {0.5 + 0.1*time, (290 + 350*0.2*time)/(1 + 0.2*time), 10*0.2*time/(1 + 0.2*time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>Temperature and concentration are the means of what was there and what has come.</p>
</html>"));
end MixingTank;
