within ProcessPlants.Piping.Validation;
model Pump "A pump speeds up against a pipe"
  extends Interfaces.KnownAnswer(n = 2);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.Sink pool
    annotation(Placement(transformation(extent = {{-80, -10}, {-60, 10}})));
  Piping.Pump pump(head_shutoff = 20, q_runout = 0.02)
    annotation(Placement(transformation(extent = {{-35, -10}, {-15, 10}})));
  Piping.Pipe pipe(q_nominal = 0.01, dp_nominal = 15*1000*g_n)
    annotation(Placement(transformation(extent = {{15, -10}, {35, 10}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{80, -10}, {60, 10}})));
protected
  Real share = 0.2 + 0.08*time "Share of full speed";
equation
  pump.speed = 100*share;
  connect(pool.port, pump.port_a)
    annotation(Line(points = {{-60, 0}, {-35, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(pump.port_b, pipe.port_a)
    annotation(Line(points = {{-15, 0}, {15, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(pipe.port_b, drain.port)
    annotation(Line(points = {{35, 0}, {60, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {pump.q, pump.head};
  expected = {0.01*share, 15*share^2};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>At full speed the curves meet at 0.01 m3/s and 15 m. By the affinity laws the flow goes with
the speed, and the head with its square.</p>
</html>"));
end Pump;
