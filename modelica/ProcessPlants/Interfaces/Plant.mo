within ProcessPlants.Interfaces;
partial model Plant "Icon of a complete plant"
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, -100}, {100, 100}}, fillColor = {255, 255, 255},
        fillPattern = FillPattern.Solid),
      Polygon(points = {{-70, -60}, {-70, 70}, {-50, 70}, {-50, 0}, {-10, 25}, {-10, 0},
        {30, 25}, {30, 0}, {70, 25}, {70, -60}, {-70, -60}},
          lineColor = {0, 100, 200}, fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-160, 108}, {160, 152}}, textString = "%name", textColor = {0, 0, 255})}));
end Plant;
