within ProcessPlants.Blocks;
block Gain "Gain and bias"
  extends Interfaces.SignalBlock;
  parameter Real k = 1 "Gain";
  parameter Real bias = 0 "Output at zero input";
equation
  y = k*u + bias;
  annotation(
    Icon(graphics = {
      Polygon(points = {{-60, 65}, {70, 0}, {-60, -65}, {-60, 65}}, lineColor = {0, 0, 127})}),
    Documentation(info = "<html>
<p>y = k*u + bias</p>
</html>"));
end Gain;
