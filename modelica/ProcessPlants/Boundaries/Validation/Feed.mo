within ProcessPlants.Boundaries.Validation;
model Feed "A feed with a liquid whose enthalpy is a table"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid(temperatures = {280, 300, 320}, enthalpies = {0, 8e7, 2e8})
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.Feed feed
    annotation(Placement(transformation(extent = {{-40, -10}, {-20, 10}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{40, -10}, {20, 10}})));
equation
  feed.q = 0.1*time;
  feed.T = 275 + 5*time;
  feed.c = 2*time;
  connect(feed.port, drain.port)
    annotation(Line(points = {{-20, 0}, {20, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {drain.port.q, inStream(drain.port.e), inStream(drain.port.c)};
  expected = {0.1*time, max(2e7*(time - 1), 8e7 + 3e7*(time - 5)), 2*time};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The temperature sweeps the table, and passes both of its ends.</p>
</html>"));
end Feed;
