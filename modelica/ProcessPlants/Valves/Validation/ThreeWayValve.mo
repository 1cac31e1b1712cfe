within ProcessPlants.Valves.Validation;
model ThreeWayValve "The valve divides a flow, and then mixes two"
  extends Interfaces.KnownAnswer(n = 2);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FlowSource source(T = 300)
    annotation(Placement(transformation(extent = {{-90, -10}, {-70, 10}})));
  Sensors.TemperatureSensor thermometer
    annotation(Placement(transformation(extent = {{-55, -10}, {-35, 10}})));
  Valves.ThreeWayValve valve(lag = 4, u_start = 10)
    annotation(Placement(transformation(extent = {{-10, -20}, {30, 20}})));
  Boundaries.Sink hot(T = 350)
    annotation(Placement(transformation(extent = {{80, -10}, {60, 10}})));
  Boundaries.Sink cold(T = 290)
    annotation(Placement(transformation(extent = {{80, -60}, {60, -40}})));
protected
  Real share = 1 - 0.9*exp(-time/4);
equation
  source.q = 1e-4*(4.25 - time);
  valve.u = 120;
  connect(source.port, thermometer.port_a)
    annotation(Line(points = {{-70, 0}, {-55, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(thermometer.port_b, valve.port_a)
    annotation(Line(points = {{-35, 0}, {-10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(valve.port_b, hot.port)
    annotation(Line(points = {{30, 0}, {60, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(valve.port_c, cold.port)
    annotation(Line(points = {{10, -20}, {10, -50}, {60, -50}}, color = {0, 100, 200},
      thickness = 0.5));
  actual = {hot.port.q, thermometer.y};
  expected = {share*1e-4*(4.25 - time), if time < 4.25 then 300 else 290 + 60*share};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The stem moves from 10 % to its end stop, and the straight way takes that share of the flow.</p>
</html>"));
end ThreeWayValve;
