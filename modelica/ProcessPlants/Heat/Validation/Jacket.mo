within ProcessPlants.Heat.Validation;
model Jacket "A jacket of oil, fed backwards, around a vessel too large to cool"
  extends Interfaces.KnownAnswer(n = 1);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.MixingTank vessel(area = 1e9, T_start = 350)
    annotation(Placement(transformation(extent = {{-20, 20}, {20, 60}})));
  Heat.Jacket jacket(V = 1e-3, UA = 418, relativeCapacity = 0.5, T_start = 350)
    annotation(Placement(transformation(extent = {{-20, -40}, {20, 0}})));
  Boundaries.FixedFlow coolant(q = 3e-4, T = 290)
    annotation(Placement(transformation(extent = {{70, -42}, {50, -22}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{-70, -42}, {-50, -22}})));
  Heat.HeatLoss loss(UA = 209, T_ambient = 290)
    annotation(Placement(transformation(extent = {{-10, -80}, {10, -60}})));
equation
  connect(jacket.wall, vessel.heatPort)
    annotation(Line(points = {{0, 0}, {0, 20}}, color = {191, 0, 0}));
  connect(coolant.port, jacket.port_b)
    annotation(Line(points = {{50, -32}, {20, -32}}, color = {0, 100, 200}, thickness = 0.5));
  connect(jacket.port_a, drain.port)
    annotation(Line(points = {{-20, -32}, {-50, -32}}, color = {0, 100, 200}, thickness = 0.5));
  connect(loss.heatPort, jacket.heatPort)
    annotation(Line(points = {{0, -60}, {0, -40}}, color = {191, 0, 0}));
  actual = {jacket.T};
  expected = {310 + 40*exp(-0.6*time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The flow renews its heat at 0.3 per second, the wall at 0.2, and the loss at 0.1.</p>
</html>"));
end Jacket;
