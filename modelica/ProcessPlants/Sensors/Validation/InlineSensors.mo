within ProcessPlants.Sensors.Validation;
model InlineSensors "Flow, pressure and temperature in a line that reverses"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FlowSource source(T = 350)
    annotation(Placement(transformation(extent = {{-90, -10}, {-70, 10}})));
  Sensors.FlowSensor flowSensor
    annotation(Placement(transformation(extent = {{-50, -10}, {-30, 10}})));
  Sensors.PressureSensor pressureSensor
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Sensors.TemperatureSensor temperatureSensor
    annotation(Placement(transformation(extent = {{30, -10}, {50, 10}})));
  Boundaries.FixedPressure vessel(p = 3e5, T = 290)
    annotation(Placement(transformation(extent = {{90, -10}, {70, 10}})));
protected
  constant Real fall(unit = "m3/s2") = 1;
equation
  source.q = fall*(4.25 - time);
  connect(source.port, flowSensor.port_a)
    annotation(Line(points = {{-70, 0}, {-50, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(flowSensor.port_b, pressureSensor.port_a)
    annotation(Line(points = {{-30, 0}, {-10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(pressureSensor.port_b, temperatureSensor.port_a)
    annotation(Line(points = {{10, 0}, {30, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(temperatureSensor.port_b, vessel.port)
    annotation(Line(points = {{50, 0}, {70, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {flowSensor.y, pressureSensor.y, temperatureSensor.y};
  expected = {4.25 - time, 3e5, if time < 4.25 then 350 else 290};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>Once the flow has reversed, the liquid comes from the cold side.</p>
</html>"));
end InlineSensors;
