within ProcessPlants.Sensors.Validation;
model PHMeter "Titrations of a strong acid, a diprotic acid and a weak base"
  extends Interfaces.KnownAnswer(n = 3);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Sensors.PHMeter strong(charges = {-1, 1})
    annotation(Placement(transformation(extent = {{-10, 30}, {10, 50}})));
  Sensors.PHMeter carbonic(charges = {0, 1}, pKa = [6.35, 10.25; 99, 99])
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Sensors.PHMeter ammonia(charges = {1, -1}, pKa = [9.25; 99])
    annotation(Placement(transformation(extent = {{-10, -50}, {10, -30}})));
protected
  Real pH = 5 + 0.6*time;
  Real water = 1000*(10^(-pH) - 10^(pH - 14)) "Net charge of its ions, in mol/m3";
equation
  strong.u = {100 + water, 100};
  carbonic.u = {30, 30*(1 + 2*10^(pH - 10.25))/(1 + 10^(6.35 - pH) + 10^(pH - 10.25)) - water};
  ammonia.u = {200, 200/(1 + 10^(pH - 9.25)) + water};
  actual = {strong.y, carbonic.y, ammonia.y};
  expected = fill(pH, 3);
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The titrant that a pH needs has a closed form. Each meter gets it, and must give the pH back.</p>
</html>"));
end PHMeter;
