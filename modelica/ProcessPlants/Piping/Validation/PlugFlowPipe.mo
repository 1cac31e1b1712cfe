within ProcessPlants.Piping.Validation;
model PlugFlowPipe "Ramps pass two pipes while one flow rises and the other turns"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid(nSpecies = 1)
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.Feed rising
    annotation(Placement(transformation(extent = {{-60, 20}, {-40, 40}})));
  Piping.PlugFlowPipe delaying(V = 8, q_nominal = 10)
    annotation(Placement(transformation(extent = {{-20, 10}, {20, 50}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{60, 20}, {40, 40}})));
  Boundaries.Feed turning
    annotation(Placement(transformation(extent = {{-60, -40}, {-40, -20}})));
  Piping.PlugFlowPipe returning(V = 20, q_nominal = 10)
    annotation(Placement(transformation(extent = {{-20, -50}, {20, -10}})));
  Boundaries.Sink pool
    annotation(Placement(transformation(extent = {{60, -40}, {40, -20}})));
protected
  constant Real flowRamp(unit = "m3/s2") = 1;
  constant Real soluteRamp(unit = "mol/(m3.s)") = 1;
  constant SI.TemperatureSlope heatRamp = 1;
  Real passed = 0.5*time*(time + 2);
equation
  rising.q = flowRamp*(1 + time);
  rising.T = 293.15;
  rising.c = soluteRamp*time;
  rising.species = {passed};
  turning.q = flowRamp*(5.5 - time);
  turning.T = 293.15 + heatRamp*time;
  turning.c = 0;
  turning.species = {0};
  connect(rising.port, delaying.port_a)
    annotation(Line(points = {{-40, 30}, {-20, 30}}, color = {0, 100, 200}, thickness = 0.5));
  connect(delaying.port_b, drain.port)
    annotation(Line(points = {{20, 30}, {40, 30}}, color = {0, 100, 200}, thickness = 0.5));
  connect(turning.port, returning.port_a)
    annotation(Line(points = {{-40, -30}, {-20, -30}}, color = {0, 100, 200}, thickness = 0.5));
  connect(returning.port_b, pool.port)
    annotation(Line(points = {{20, -30}, {40, -30}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {delaying.port_b.c, delaying.port_b.species[1], returning.port_a.e/4.18e6 - 293.15};
  expected = {sqrt(1 + 2*max(passed - 8, 0)) - 1, max(passed - 8, 0), min(time, 11 - time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>What leaves the first pipe entered 8 m3 earlier, and its solute tells when. The second flow turns
at 5.5 s, and gives the ramp back in reverse.</p>
</html>"));
end PlugFlowPipe;
