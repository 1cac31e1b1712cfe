within ProcessPlants.Piping.Validation;
model SegmentedPipe "A step runs backwards through three cells"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid(nSpecies = 1)
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Piping.SegmentedPipe pipe(n = 3, V = 3e-3, T_start = 300)
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
  Boundaries.FixedFlow feed(q = 1e-3, T = 350, c = 10, species = {20})
    annotation(Placement(transformation(extent = {{60, -10}, {40, 10}})));
protected
  Real arrived = 1 - exp(-time)*(1 + time + time^2/2);
equation
  connect(drain.port, pipe.port_a)
    annotation(Line(points = {{-40, 0}, {-20, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(pipe.port_b, feed.port)
    annotation(Line(points = {{20, 0}, {40, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {pipe.port_a.e/4.18e6, pipe.port_a.c, pipe.port_a.species[1]};
  expected = {300 + 50*arrived, 10*arrived, 20*arrived};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>Each cell is a lag of 1 s.</p>
</html>"));
end SegmentedPipe;
