within ProcessPlants.Piping.Validation;
model PowerLawPipe "A falling line whose flow reverses"
  extends Interfaces.KnownAnswer(n = 1);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.PressureSource supply
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Piping.PowerLawPipe pipe(exponent = 0.75, rise = -1, dp_small = 1e-3)
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
  Boundaries.Sink pool
    annotation(Placement(transformation(extent = {{60, -10}, {40, 10}})));
equation
  supply.p = p_ambient - 9810 + 1e4*(time - 4.25);
  connect(supply.port, pipe.port_a)
    annotation(Line(points = {{-40, 0}, {-20, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(pipe.port_b, pool.port)
    annotation(Line(points = {{20, 0}, {40, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {pipe.q};
  expected = {1e-3*sign(time - 4.25)*abs(time - 4.25)^0.75};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The fall of 1 m makes up for 9810 Pa.</p>
</html>"));
end PowerLawPipe;
