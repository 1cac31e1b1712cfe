within ProcessPlants.Vessels.Validation;
model OverflowTank "One tank fills towards its weir, and one spills down to it"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedFlow feed(q = 0.05)
    annotation(Placement(transformation(extent = {{-90, 30}, {-70, 50}})));
  Vessels.OverflowTank low(h_start = 0.2)
    annotation(Placement(transformation(extent = {{-70, -20}, {-30, 20}})));
  Vessels.OverflowTank high(h_start = 1.25, Cd = 1.5/sqrt(2*g_n))
    annotation(Placement(transformation(extent = {{10, -20}, {50, 20}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{90, -60}, {70, -40}})));
equation
  connect(feed.port, low.inlet)
    annotation(Line(points = {{-70, 40}, {-58, 40}, {-58, 20}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(low.overflow, drain.port)
    annotation(Line(points = {{-30, 14}, {-15, 14}, {-15, -50}, {70, -50}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(high.overflow, drain.port)
    annotation(Line(points = {{50, 14}, {62, 14}, {62, -50}, {70, -50}},
      color = {0, 100, 200}, thickness = 0.5));
  actual = {low.level, high.level, drain.port.q};
  expected = {0.2 + 0.05*time, 1 + (2 + time/2)^(-2), (2 + time/2)^(-3)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The height <code>x</code> above the crest of the second tank obeys <code>der(x) =
-x^1.5</code>.</p>
</html>"));
end OverflowTank;
