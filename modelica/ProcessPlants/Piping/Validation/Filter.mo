within ProcessPlants.Piping.Validation;
model Filter "A filter clogs at a constant pressure drop"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.PressureSource supply
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Piping.Filter filter(q_nominal = 0.1, dp_nominal = 1e4, clogging = 4)
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{60, -10}, {40, 10}})));
equation
  supply.p = p_ambient + 1e4;
  connect(supply.port, filter.port_a)
    annotation(Line(points = {{-40, 0}, {-10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(filter.port_b, drain.port)
    annotation(Line(points = {{10, 0}, {40, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {filter.q};
  expected = {0.1/(1 + 0.6*time)^(1/3)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>From <code>der(cake) = 0.4/sqrt(1 + cake)</code> follows <code>(1 + cake)^1.5 = 1 +
0.6*time</code>.</p>
</html>"));
end Filter;
