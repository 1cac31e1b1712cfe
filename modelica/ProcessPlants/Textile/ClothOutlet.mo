within ProcessPlants.Textile;
connector ClothOutlet "Cloth that leaves"
  parameter Integer nSpecies(min = 0) = 0 "Give it that of the Liquid" annotation(Evaluate = true);
  output SI.Velocity v "Speed";
  output SI.LinearDensity W "Mass per length, with the liquid in it";
  output SI.SpecificHeatCapacity cp "Specific heat capacity";
  output SI.Temperature T "Temperature";
  output SI.MolarFlowRate n_flow "Solute carried";
  output SI.MolarFlowRate species_flow[nSpecies] "Further species carried";
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, 0}, {0, 100}, {100, 0}, {0, -100}, {-100, 0}},
        lineColor = {150, 100, 50}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>Cloth runs one way, from an outlet to one inlet.</p>
</html>"));
end ClothOutlet;
