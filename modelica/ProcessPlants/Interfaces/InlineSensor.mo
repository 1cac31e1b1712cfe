within ProcessPlants.Interfaces;
partial model InlineSensor "Ideal sensor in a line"
  extends TwoPort;
  RealOutput y "Measured value"
    annotation(Placement(transformation(origin = {0, 110},
      extent = {{-10, -10}, {10, 10}}, rotation = 90)));
equation
  dp = 0;
  annotation(
    Icon(graphics = {
      Line(points = {{-100, 0}, {100, 0}}, color = {0, 100, 200}),
      Line(points = {{0, 60}, {0, 100}}, color = {0, 0, 127}),
      Ellipse(extent = {{-60, -60}, {60, 60}}, fillColor = {255, 255, 255},
        fillPattern = FillPattern.Solid),
      Text(extent = {{-160, -117}, {160, -73}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Extend it, and give <code>y</code>. It has no lag and takes no pressure.</p>
</html>"));
end InlineSensor;
