within ProcessPlants.Sensors;
block Transmitter "Transmitter with lag, calibration and dead time"
  extends Interfaces.DelayedBlock(y(unit = "mA"));
  parameter Real values[:] = {0, 1} "Rising values of the measured quantity, in its SI unit";
  parameter Real signals[size(values, 1)](each unit = "mA") = {4, 20} "Signals at those values";
  parameter SI.Time lag(min = 0) = 0 "Time constant";
  parameter Boolean hasLag = lag > 0 "Set it to true to be able to change lag in the FMU"
    annotation(Evaluate = true, Dialog(tab = "Advanced"));
  Real sensed(nominal = values[size(values, 1)] - values[1]) "Measured quantity after the lag";
initial equation
  assert(Functions.smallestStep(values) > 0, "The values of a transmitter must rise");
  if hasLag then
    assert(lag > 0, "A transmitter built with a lag needs a positive one");
    sensed = u;
  end if;
equation
  if hasLag then
    lag*der(sensed) = u - sensed;
  else
    sensed = u;
  end if;
  response = Functions.interpolate(sensed, values, signals);
  annotation(
    Icon(graphics = {
      Ellipse(extent = {{-85, -85}, {85, 85}}),
      Line(points = {{-85, 0}, {85, 0}}),
      Text(extent = {{-50, 10}, {50, 65}}, textString = "mA")}),
    Documentation(info = "<html>
<p>The input passes a first-order lag, the calibration table and the dead time, in that order. It
starts at rest. Beyond the table the signal saturates: with <code>values = {0, 2}</code>, a level
of 1 m gives 12 mA, and one of 3 m gives 20 mA.</p>
</html>"));
end Transmitter;
