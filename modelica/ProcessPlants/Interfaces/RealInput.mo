within ProcessPlants.Interfaces;
connector RealInput = input Real "Input signal"
  annotation(
    Diagram(graphics = {
      Polygon(points = {{-100, 50}, {0, 0}, {-100, -50}, {-100, 50}},
        lineColor = {0, 0, 127}, fillColor = {0, 0, 127}, fillPattern = FillPattern.Solid),
      Text(extent = {{-200, 55}, {60, 115}}, textString = "%name", textColor = {0, 0, 127})}),
    Icon(graphics = {
      Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}},
        lineColor = {0, 0, 127}, fillColor = {0, 0, 127}, fillPattern = FillPattern.Solid)}));
