within ProcessPlants.Heat.Validation;
model SteamCoil "A coil heats a closed tank"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.MixingTank tank(area = 1e-3, T_start = 300) "One litre"
    annotation(Placement(transformation(extent = {{-20, 10}, {20, 50}})));
  Heat.SteamCoil coil(latentHeat = 2.09e6)
    annotation(Placement(transformation(extent = {{-10, -40}, {10, -20}})));
equation
  coil.steam = 0.01;
  connect(coil.heatPort, tank.heatPort)
    annotation(Line(points = {{0, -20}, {0, 10}}, color = {191, 0, 0}));
  actual = {tank.T};
  expected = {300 + 5*time};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>20.9 kW warm a litre of water by 5 K each second.</p>
</html>"));
end SteamCoil;
