within ProcessPlants.Heat.Validation;
model SteamInjection "Live steam heats a closed tank"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.MixingTank tank(area = 1e-3, T_start = 300) "One litre"
    annotation(Placement(transformation(extent = {{-20, 10}, {20, 50}})));
  Heat.SteamInjection injector(T_steam = 400, latentHeat = 2.09e6)
    annotation(Placement(transformation(extent = {{-10, -40}, {10, -20}})));
equation
  injector.steam = 0.01;
  connect(injector.heatPort, tank.heatPort)
    annotation(Line(points = {{0, -20}, {0, 10}}, color = {191, 0, 0}));
  actual = {tank.T};
  expected = {900 - 600*exp(-0.01*time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The steam acts like liquid at 400 K plus 500 K for its latent heat, and renews 1 % of the mass
each second.</p>
</html>"));
end SteamInjection;
