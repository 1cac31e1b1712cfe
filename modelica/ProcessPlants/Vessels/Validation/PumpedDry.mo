within ProcessPlants.Vessels.Validation;
model PumpedDry "A pump empties a tank, and then passes only what is fed"
  extends Interfaces.KnownAnswer(n = 2);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedFlow feed(q = 0.05)
    annotation(Placement(transformation(extent = {{-90, 30}, {-70, 50}})));
  Vessels.OpenTank tank(area = 0.1, h_start = 0.5)
    annotation(Placement(transformation(extent = {{-60, -20}, {-20, 20}})));
  Blocks.Constant speed(k = 100)
    annotation(Placement(transformation(extent = {{-20, 30}, {0, 50}})));
  Piping.Pump pump(head_shutoff = 4, q_runout = 0.1)
    annotation(Placement(transformation(extent = {{0, -26}, {20, -6}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{60, -26}, {40, -6}})));
equation
  connect(feed.port, tank.inlet)
    annotation(Line(points = {{-70, 40}, {-48, 40}, {-48, 20}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tank.port_b, pump.port_a)
    annotation(Line(points = {{-20, -16}, {0, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(speed.y, pump.speed)
    annotation(Line(points = {{1, 40}, {10, 40}, {10, -6}}, color = {0, 0, 127}));
  connect(pump.port_b, drain.port)
    annotation(Line(points = {{20, -16}, {40, -16}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {
    noEvent(if time < 2 then 0 else tank.level),
    noEvent(if time < 2 then 0.05 else pump.q)};
  expected = {0, 0.05};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The pump takes at least twice the feed, so the tank is empty within 1 s. From 2 s on, the level
and the flow are compared.</p>
</html>"));
end PumpedDry;
