within ProcessPlants.Blocks;
block Polynomial "Polynomial of the input"
  extends Interfaces.SignalBlock;
  parameter Real k[:] = {0, 1} "Coefficients, lowest power first";
protected
  Real horner[size(k, 1)] "Partial results of Horner's rule";
equation
  horner[size(k, 1)] = k[size(k, 1)];
  for i in 1:size(k, 1) - 1 loop
    horner[i] = k[i] + u*horner[i + 1];
  end for;
  y = horner[1];
  annotation(
    Icon(graphics = {
      Line(points = {{-80, 80}, {-80, -80}, {80, -80}}, color = {128, 128, 128}),
      Line(points = {{-80, -60}, {-45, -68}, {-10, -55}, {25, -20}, {55, 25}, {78, 75}},
        color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>y = k[1] + k[2]*u + k[3]*u^2 + ...</p>
</html>"));
end Polynomial;
