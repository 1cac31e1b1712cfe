within ProcessPlants.Textile;
connector ClothInlet "Cloth that arrives"
  parameter Integer nSpecies(min = 0) = 0 "Give it that of the Liquid" annotation(Evaluate = true);
  input SI.Velocity v "Speed";
  input SI.LinearDensity W "Mass per length, with the liquid in it";
  input SI.SpecificHeatCapacity cp "Specific heat capacity";
  input SI.Temperature T "Temperature";
  input SI.MolarFlowRate n_flow "Solute carried";
  input SI.MolarFlowRate species_flow[nSpecies] "Further species carried";
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, 0}, {0, 100}, {100, 0}, {0, -100}, {-100, 0}},
        lineColor = {150, 100, 50}, fillColor = {150, 100, 50}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>Cloth runs one way, from an outlet to one inlet.</p>
</html>"));
end ClothInlet;
