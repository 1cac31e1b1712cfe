within ProcessPlants.Piping.Validation;
model Orifice "The flow through an orifice reverses"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.PressureSource supply
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Piping.Orifice orifice(area = 0.01, Cd = 0.5, dp_small = 1e-6)
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{60, -10}, {40, 10}})));
equation
  supply.p = p_ambient + 2000*(5 - time)*abs(5 - time);
  connect(supply.port, orifice.port_a)
    annotation(Line(points = {{-40, 0}, {-10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(orifice.port_b, drain.port)
    annotation(Line(points = {{10, 0}, {40, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {orifice.q};
  expected = {0.01*(5 - time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The pressure drop is a signed square, so the flow is a straight line through zero.</p>
</html>"));
end Orifice;
