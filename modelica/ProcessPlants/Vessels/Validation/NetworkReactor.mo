within ProcessPlants.Vessels.Validation;
model NetworkReactor "Reactions in series, and a reactor that is fed backwards"
  extends Interfaces.KnownAnswer(n = 6);
  inner Liquid liquid(nSpecies = 3)
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.NetworkReactor batch(stoichiometry = [-1, 1, 0; 0, -1, 2], k0 = {0.5, 0.2},
    Hr = {418e3, -209e3}, species_start = {300, 0, 0}, T_start = 300)
    annotation(Placement(transformation(extent = {{-40, 20}, {0, 60}})));
  Boundaries.Sink vent
    annotation(Placement(transformation(extent = {{50, 18}, {30, 38}})));
  Boundaries.FixedFlow feed(q = 0.2, T = 300, species = {10, 0, 0})
    annotation(Placement(transformation(extent = {{50, -62}, {30, -42}})));
  Vessels.NetworkReactor flushed(V = 2, stoichiometry = [-1, 1, 0], k0 = {0.4*exp(10)},
    T_activation = {3000}, T_start = 300)
    annotation(Placement(transformation(extent = {{-40, -60}, {0, -20}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{-80, -62}, {-60, -42}})));
protected
  SI.Concentration A = 300*exp(-0.5*time);
  SI.Concentration B = 500*(exp(-0.2*time) - exp(-0.5*time));
equation
  connect(batch.port_b, vent.port)
    annotation(Line(points = {{0, 28}, {30, 28}}, color = {0, 100, 200}, thickness = 0.5));
  connect(feed.port, flushed.port_b)
    annotation(Line(points = {{30, -52}, {0, -52}}, color = {0, 100, 200}, thickness = 0.5));
  connect(flushed.port_a, drain.port)
    annotation(Line(points = {{-40, -52}, {-60, -52}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {batch.species[1], batch.species[2], batch.species[3], batch.T, flushed.species[1],
    flushed.species[2]};
  expected = {A, B, 2*(300 - A - B), 300 + 0.1*(300 - A) - 0.05*(300 - A - B),
    2*(1 - exp(-0.5*time)), 10*(1 - exp(-0.1*time)) - 2*(1 - exp(-0.5*time))};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>In the batch, A &rarr; B warms the liquid by 0.1 K per mol/m3, and B &rarr; 2 C cools it by half
of that. In the other, the sum of A and B only feels the flushing.</p>
</html>"));
end NetworkReactor;
