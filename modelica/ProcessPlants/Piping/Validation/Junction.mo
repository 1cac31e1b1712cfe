within ProcessPlants.Piping.Validation;
model Junction "Hot liquid joins cold liquid"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedFlow cold(q = 1e-4, T = 290)
    annotation(Placement(transformation(extent = {{-70, -10}, {-50, 10}})));
  Boundaries.FlowSource hot(T = 350, c = 10)
    annotation(Placement(transformation(extent = {{-70, 30}, {-50, 50}})));
  Piping.Junction junction
    annotation(Placement(transformation(extent = {{-30, -10}, {-10, 10}})));
  Sensors.TemperatureSensor sensor
    annotation(Placement(transformation(extent = {{10, -10}, {30, 10}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{70, -10}, {50, 10}})));
equation
  hot.q = 1e-4*time;
  connect(cold.port, junction.port_a)
    annotation(Line(points = {{-50, 0}, {-30, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(hot.port, junction.port_c)
    annotation(Line(points = {{-50, 40}, {-20, 40}, {-20, 10}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(junction.port_b, sensor.port_a)
    annotation(Line(points = {{-10, 0}, {10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(sensor.port_b, drain.port)
    annotation(Line(points = {{30, 0}, {50, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {sensor.q, sensor.y, sensor.port_b.c};
  expected = {1e-4*(1 + time), (290 + 350*time)/(1 + time), 10*time/(1 + time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The hot flow grows from zero, and the mixture is the mean weighted by flow.</p>
</html>"));
end Junction;
