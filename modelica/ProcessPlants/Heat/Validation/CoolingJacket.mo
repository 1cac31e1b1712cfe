within ProcessPlants.Heat.Validation;
model CoolingJacket "A jacket cools a closed tank"
  extends Interfaces.KnownAnswer(n = 2);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.MixingTank tank(area = 1e-3, T_start = 300) "One litre"
    annotation(Placement(transformation(extent = {{-20, 10}, {20, 50}})));
  Heat.CoolingJacket jacket(area = 1, U_nominal = 4180, q_nominal = 2e-3, filmExponent = 1)
    annotation(Placement(transformation(extent = {{-10, -40}, {10, -20}})));
equation
  jacket.q = 1e-3;
  jacket.T_inlet = 280;
  jacket.U_factor = 1.5*log(2);
  connect(jacket.heatPort, tank.heatPort)
    annotation(Line(points = {{0, -20}, {0, 10}}, color = {191, 0, 0}));
  actual = {tank.T, jacket.T_outlet};
  expected = {280 + 20*exp(-0.5*time), 280 + 10*exp(-0.5*time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>Half the nominal flow leaves two thirds of <code>U</code>. With the factor given, the coolant
then goes half the way to the temperature of the tank.</p>
</html>"));
end CoolingJacket;
