within ProcessPlants.Vessels.Validation;
model FedBatchReactor "A fed batch, and reactions of other orders"
  extends Interfaces.KnownAnswer(n = 6);
  inner Liquid liquid(nSpecies = 4)
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedFlow feed(q = 0.1, T = 300, species = {50, 0, 0, 0})
    annotation(Placement(transformation(extent = {{-90, 30}, {-70, 50}})));
  Vessels.FedBatchReactor fed(stoichiometry = [-1, 1, 0, 0], k0 = {0.5}, Hr = {418e3},
    T_start = 300)
    annotation(Placement(transformation(extent = {{-60, -30}, {-20, 10}})));
  Vessels.FedBatchReactor batch(stoichiometry = [-1, -1, 0, 0; 0, 0, -1, 0; 0, 0, 0, -1],
    orders = [1, 1, 0, 0; 0, 0, 0.5, 0; 0, 0, 0, 0], k0 = {0.01, 1.5, 2},
    species_start = {20, 50, 64, 25})
    annotation(Placement(transformation(extent = {{20, -30}, {60, 10}})));
protected
  SI.Volume V = 1 + 0.1*time;
  SI.AmountOfSubstance formed = 5*time - 10*(1 - exp(-0.5*time));
equation
  connect(feed.port, fed.inlet)
    annotation(Line(points = {{-70, 40}, {-48, 40}, {-48, 10}}, color = {0, 100, 200},
      thickness = 0.5));
  actual = {fed.level, fed.species[2], fed.T, batch.species[1], batch.species[3],
    batch.species[4]};
  expected = {V, formed/V, 300 + 0.1*formed/V, 600/(50*exp(0.3*time) - 20), (8 - 0.75*time)^2,
    25 - 2*time};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>A first-order reaction does not feel the dilution, so the amount formed has a closed form. In
the batch, A meets an excess of B, and two more reactants have the orders one half and zero.</p>
</html>"));
end FedBatchReactor;
