within ProcessPlants.Sensors;
model ConcentrationSensor "Concentrations in a line"
  extends Interfaces.InlineSensor(y(unit = "mol/m3"));
  Interfaces.RealOutput concentrations[liquid.nSpecies](each unit = "mol/m3")
    "Of the further species"
    annotation(Placement(transformation(origin = {60, 110}, extent = {{-10, -10}, {10, 10}},
      rotation = 90)));
equation
  y = noEvent(if q >= 0 then port_b.c else port_a.c);
  for i in 1:liquid.nSpecies loop
    concentrations[i] = noEvent(if q >= 0 then port_b.species[i] else port_a.species[i]);
  end for;
  annotation(
    Icon(graphics = {
      Line(points = {{42, 42}, {60, 60}, {60, 100}}, color = {0, 0, 127}),
      Text(extent = {{-45, -40}, {45, 40}}, textString = "A")}),
    Documentation(info = "<html>
<p><code>y</code> is the solute. It reads the liquid that passes, so its values jump when the flow
reverses. At zero flow it reads the side of <code>port_a</code>.</p>
</html>"));
end ConcentrationSensor;
