within ProcessPlants.Sensors.Validation;
model PHSensor "An acid grows stronger by decades"
  extends Interfaces.KnownAnswer;
  Sensors.PHSensor probe(pKa = 7)
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
equation
  probe.u = 10^(0.3*time);
  actual = {probe.y};
  expected = {5 - 0.15*time - log10(1 + 1e-4/10^(0.3*time))/2};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The pH falls by a half for each decade, less a trace for the ions of the water itself.</p>
</html>"));
end PHSensor;
