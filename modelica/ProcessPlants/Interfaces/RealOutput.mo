within ProcessPlants.Interfaces;
connector RealOutput = output Real "Output signal"
  annotation(
    Diagram(graphics = {
      Polygon(points = {{0, 50}, {100, 0}, {0, -50}, {0, 50}},
        lineColor = {0, 0, 127}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-60, 55}, {200, 115}}, textString = "%name", textColor = {0, 0, 127})}),
    Icon(graphics = {
      Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}},
        lineColor = {0, 0, 127}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}));
