within ProcessPlants.Blocks.Validation;
model SecondOrder "Step response of a damped oscillator"
  extends Interfaces.KnownAnswer;
  Blocks.SecondOrder lag(k = 2, wn = 1.25, zeta = 0.6, u_start = 1)
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
equation
  lag.u = 2;
  actual = {lag.y};
  expected = {4 - 2*exp(-0.75*time)*(cos(time) + 0.75*sin(time))};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The poles are at -0.75 +- j.</p>
</html>"));
end SecondOrder;
