within ProcessPlants.Sensors.Validation;
model ConcentrationSensor "Concentrations in a line that reverses"
  extends Interfaces.KnownAnswer(n = 2);
  inner Liquid liquid(nSpecies = 1)
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FlowSource source(c = 5, species = {7})
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Sensors.ConcentrationSensor analyser
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Boundaries.Sink pool(c = 1, species = {2})
    annotation(Placement(transformation(extent = {{60, -10}, {40, 10}})));
protected
  constant Real fall(unit = "m3/s2") = 1;
equation
  source.q = fall*(4.25 - time);
  connect(source.port, analyser.port_a)
    annotation(Line(points = {{-40, 0}, {-10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(analyser.port_b, pool.port)
    annotation(Line(points = {{10, 0}, {40, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {analyser.y, analyser.concentrations[1]};
  expected = if time < 4.25 then {5, 7} else {1, 2};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>Once the flow has reversed, the liquid comes from the pool.</p>
</html>"));
end ConcentrationSensor;
