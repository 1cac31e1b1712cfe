within ProcessPlants.Blocks;
block Polynomial "Polynomial of the input"
  extends Interfaces.SignalBlock;
  parameter Real k[:] = {0, 1} "Coefficients, lowest power first";
equation
  y = Functions.polynomial(u, k);
  annotation(
    Icon(graphics = {
      Line(points = {{-80, 80}, {-80, -80}, {80, -80}}, color = {128, 128, 128}),
      Line(points = {{-80, -60}, {-45, -68}, {-10, -55}, {25, -20}, {55, 25}, {78, 75}},
        color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>y = k[1] + k[2]*u + k[3]*u^2 + ...</p>
</html>"));
end Polynomial;
