within ProcessPlants.Blocks.Validation;
model TransferFunction "Step responses of two transfer functions"
  extends Interfaces.KnownAnswer(n = 2);
  Blocks.TransferFunction lags(b = {2, 6}, a = {2, 6, 4})
    annotation(Placement(transformation(extent = {{-10, 20}, {10, 40}})));
  Blocks.TransferFunction lead(b = {6, 1}, a = {2, 1})
    annotation(Placement(transformation(extent = {{-10, -40}, {10, -20}})));
equation
  lags.u = 1;
  lead.u = 1;
  actual = {lags.y, lead.y};
  expected = {1.5 - 2*exp(-time) + 0.5*exp(-2*time), 1 + 2*exp(-time/2)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The second passes its input on at once.</p>
</html>"));
end TransferFunction;
