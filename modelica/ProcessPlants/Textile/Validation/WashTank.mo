within ProcessPlants.Textile.Validation;
model WashTank "Cold cloth washes out and cools a tank"
  extends Interfaces.KnownAnswer(n = 2);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Textile.ClothFeed roll(v = 10, W = 0.05, cp = 2090, T = 290)
    annotation(Placement(transformation(extent = {{-70, 4}, {-50, 24}})));
  Textile.WashTank tank(V = 1e-3, W = 0.05, pickup = 0.8, c_start = 10, T_start = 350)
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{-70, -40}, {-50, -20}})));
equation
  connect(roll.cloth, tank.clothIn)
    annotation(Line(points = {{-50, 14}, {-20, 14}}, color = {150, 100, 50}, thickness = 0.75));
  connect(tank.overflow, drain.port)
    annotation(Line(points = {{-20, -4}, {-35, -4}, {-35, -30}, {-50, -30}},
      color = {0, 100, 200}, thickness = 0.5));
  actual = {tank.c, tank.T};
  expected = {10*exp(-0.4*time), 290 + 60*exp(-0.25*time)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>Each second the cloth takes 0.4 of the solute, and has a quarter of the heat capacity of the
bath.</p>
</html>"));
end WashTank;
