within ProcessPlants.Blocks;
block Table "Table of the input"
  extends Interfaces.SignalBlock;
  parameter Real us[:] = {0, 1} "Rising inputs";
  parameter Real ys[size(us, 1)] = {0, 1} "Outputs at those inputs";
initial equation
  assert(Functions.smallestStep(us) > 0, "The inputs of a table must rise");
equation
  y = Functions.interpolate(u, us, ys);
  annotation(
    Icon(graphics = {
      Line(points = {{-80, 80}, {-80, -80}, {80, -80}}, color = {128, 128, 128}),
      Line(points = {{-80, -60}, {-50, -60}, {-15, -30}, {15, 40}, {50, 60}, {80, 60}},
        color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>Linear between the points. Beyond them it holds its end values.</p>
</html>"));
end Table;
