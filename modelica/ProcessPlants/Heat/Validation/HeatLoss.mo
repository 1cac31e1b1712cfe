within ProcessPlants.Heat.Validation;
model HeatLoss "A closed tank cools down"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.MixingTank tank(area = 1e-3, T_start = 300) "One litre"
    annotation(Placement(transformation(extent = {{-20, 10}, {20, 50}})));
  Heat.HeatLoss loss(UA = 836, T_ambient = 280)
    annotation(Placement(transformation(extent = {{-10, -40}, {10, -20}})));
equation
  connect(loss.heatPort, tank.heatPort)
    annotation(Line(points = {{0, -20}, {0, 10}}, color = {191, 0, 0}));
  actual = {tank.T};
  expected = {280 + 20*exp(-time/5)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The time constant is the heat capacity over <code>UA</code>, 5 s.</p>
</html>"));
end HeatLoss;
