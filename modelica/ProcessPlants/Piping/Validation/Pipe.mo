within ProcessPlants.Piping.Validation;
model Pipe "A rising pipe with a check valve"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.PressureSource supply
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Piping.Pipe pipe(q_nominal = 0.01, dp_nominal = 1000, rise = 2, oneWay = true, dp_small = 1e-6)
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{60, -10}, {40, 10}})));
equation
  supply.p = p_ambient + 2000*g_n + 1000*(5 - time)*abs(5 - time);
  connect(supply.port, pipe.port_a)
    annotation(Line(points = {{-40, 0}, {-10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(pipe.port_b, drain.port)
    annotation(Line(points = {{10, 0}, {40, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {pipe.q};
  expected = {0.01*max(5 - time, 0)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The flow stops at 5 s, when the supply can no longer lift the liquid by 2 m.</p>
</html>"));
end Pipe;
