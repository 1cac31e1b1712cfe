within ProcessPlants.Sensors.Validation;
model Transmitter "Two transmitters follow a ramp"
  extends Interfaces.KnownAnswer(n = 2);
  Sensors.Transmitter slow(values = {0, 16}, lag = 2, deadTime = 1)
    annotation(Placement(transformation(extent = {{-10, 20}, {10, 40}})));
  Sensors.Transmitter narrow(values = {2, 4, 8}, signals = {4, 16, 20})
    annotation(Placement(transformation(extent = {{-10, -40}, {10, -20}})));
protected
  SI.Time late = max(time - 1, 0);
equation
  slow.u = 3 + time;
  narrow.u = time;
  actual = {slow.y, narrow.y};
  expected = {7 + late - 2*(1 - exp(-late/2)), min(max(6*time - 8, 4), min(12 + time, 20))};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>One starts at rest, and then trails by its lag and dead time. The other saturates at both ends
of its table.</p>
</html>"));
end Transmitter;
