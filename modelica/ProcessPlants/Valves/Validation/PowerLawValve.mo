within ProcessPlants.Valves.Validation;
model PowerLawValve "A quick-opening valve opens"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedPressure supply(p = p_ambient + 4e5)
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Valves.PowerLawValve valve(Kvs = 0.5, exponent = 0.5)
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{60, -10}, {40, 10}})));
equation
  valve.u = (1 + 0.9*time)^2;
  connect(supply.port, valve.port_a)
    annotation(Line(points = {{-40, 0}, {-10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(valve.port_b, drain.port)
    annotation(Line(points = {{10, 0}, {40, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {valve.q};
  expected = {0.1 + 0.09*time};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>At a drop of 4 bar the open valve passes twice its <code>Kvs</code>, 1 m3/s. A travel that
grows with the square of time gives a straight line.</p>
</html>"));
end PowerLawValve;
