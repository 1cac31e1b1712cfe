within SampledTwins.Links;
partial block Box "A small box with one output"
  RealOutput y annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, -60}, {100, 60}}, lineColor = {0, 0, 127},
        fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-250, 65}, {250, 115}}, textString = "%name", textColor = {0, 0, 255})}));
end Box;
