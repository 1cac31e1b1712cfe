within ProcessPlants.Blocks.Validation;
model StaticBlocks "The blocks without a state"
  extends Interfaces.KnownAnswer(n = 4);
  Blocks.Constant four(k = 4)
    annotation(Placement(transformation(extent = {{-70, 50}, {-50, 70}})));
  Blocks.Gain gain(k = 2, bias = 1)
    annotation(Placement(transformation(extent = {{-70, 10}, {-50, 30}})));
  Blocks.Sum difference(k = {1, -1}, bias = 0.5)
    annotation(Placement(transformation(extent = {{-10, 30}, {10, 50}})));
  Blocks.RootMeanSquare rms
    annotation(Placement(transformation(extent = {{-70, -50}, {-50, -30}})));
  Blocks.Polynomial square(k = {1, -2, 1})
    annotation(Placement(transformation(extent = {{-10, -50}, {10, -30}})));
  Blocks.Table table(us = {2, 4, 6}, ys = {1, 3, 1})
    annotation(Placement(transformation(extent = {{50, -50}, {70, -30}})));
equation
  gain.u = time;
  rms.u = {time, 7*time};
  square.u = time;
  table.u = time;
  connect(four.y, difference.u[1])
    annotation(Line(points = {{-49, 60}, {-30, 60}, {-30, 44}, {-10, 44}}, color = {0, 0, 127}));
  connect(gain.y, difference.u[2])
    annotation(Line(points = {{-49, 20}, {-30, 20}, {-30, 36}, {-10, 36}}, color = {0, 0, 127}));
  actual = {difference.y, rms.y, square.y, table.y};
  expected = {3.5 - 2*time, 5*time, (time - 1)^2, max(3 - abs(time - 4), 1)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>Each is fed a ramp.</p>
</html>"));
end StaticBlocks;
