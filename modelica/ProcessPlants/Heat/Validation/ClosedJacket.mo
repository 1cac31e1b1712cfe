within ProcessPlants.Heat.Validation;
model ClosedJacket "Heat is removed from a vessel through its jacket"
  extends Interfaces.KnownAnswer(n = 2);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.MixingTank vessel(area = 1e-3, T_start = 350)
    annotation(Placement(transformation(extent = {{-20, 20}, {20, 60}})));
  Heat.ClosedJacket jacket(m = 2, cp = 2090, UA = 1045, T_start = 350)
    annotation(Placement(transformation(extent = {{-20, -40}, {20, 0}})));
equation
  jacket.duty = -8360;
  connect(jacket.wall, vessel.heatPort)
    annotation(Line(points = {{0, 0}, {0, 20}}, color = {191, 0, 0}));
  actual = {(vessel.T + jacket.T)/2, vessel.T - jacket.temperature};
  expected = {350 - time, 4*(1 - exp(-0.5*time))};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>Both hold 4180 J/K, so their mean falls by 1 K/s. Half of the duty comes to cross the wall.</p>
</html>"));
end ClosedJacket;
