within ProcessPlants.Interfaces;
connector RealVectorInput = input Real "Input signal, drawn for an array of them"
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 0, 127},
        fillColor = {0, 0, 127}, fillPattern = FillPattern.Solid)}));
