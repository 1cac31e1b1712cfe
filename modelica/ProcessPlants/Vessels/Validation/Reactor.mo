within ProcessPlants.Vessels.Validation;
model Reactor "A flushed first-order reactor, and an insulated second-order batch"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedFlow feed(q = 0.2, T = 300, c = 10)
    annotation(Placement(transformation(extent = {{-80, 30}, {-60, 50}})));
  Vessels.Reactor flushed(V = 2, k0 = 0.4*exp(10), T_activation = 3000, T_start = 300)
    annotation(Placement(transformation(extent = {{-40, -20}, {0, 20}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{-80, -14}, {-60, 6}})));
  Vessels.Reactor batch(order = 2, k0 = 1e-3, Hr = 418e3, c_start = 500, T_start = 300)
    annotation(Placement(transformation(extent = {{40, -20}, {80, 20}})));
  Boundaries.Sink unused
    annotation(Placement(transformation(extent = {{10, -50}, {30, -30}})));
equation
  connect(feed.port, flushed.inlet)
    annotation(Line(points = {{-60, 40}, {-28, 40}, {-28, 20}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(flushed.overflow, drain.port)
    annotation(Line(points = {{-40, -4}, {-60, -4}}, color = {0, 100, 200}, thickness = 0.5));
  connect(batch.overflow, unused.port)
    annotation(Line(points = {{40, -4}, {35, -4}, {35, -40}, {30, -40}},
      color = {0, 100, 200}, thickness = 0.5));
  actual = {flushed.c, batch.c, batch.T};
  expected = {2*(1 - exp(-0.5*time)), 500/(1 + 0.5*time), 350 - 50/(1 + 0.5*time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The first settles at the rate of flushing plus reaction, 0.1 + 0.4 per second. The second warms
by 50 K as its solute is used up.</p>
</html>"));
end Reactor;
