within ProcessPlants.Blocks.Validation;
model FirstOrder "Step response of a lag with dead time"
  extends Interfaces.KnownAnswer;
  Blocks.FirstOrder lag(k = 2, lag = 3, deadTime = 1.5, u_start = 1)
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
equation
  lag.u = 2;
  actual = {lag.y};
  expected = {4 - 2*exp(-max(time - 1.5, 0)/3)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The input steps from 1 to 2.</p>
</html>"));
end FirstOrder;
