within MyPlants;
model TappedTanks "Three tanks, with a tap that draws from the second"
  extends ProcessPlants.Plants.ThreeTank;
  ProcessPlants.Interfaces.RealInput draw(unit = "%", start = 0) "Opening of the tap"
    annotation(Placement(transformation(extent = {{-170, -45}, {-150, -25}})));
  ProcessPlants.Valves.LinearValve tap(Kvs = 2/3600)
    annotation(Placement(transformation(extent = {{20, -60}, {40, -40}})));
  ProcessPlants.Boundaries.Sink user
    annotation(Placement(transformation(extent = {{80, -60}, {60, -40}})));
equation
  connect(draw, tap.u)
    annotation(Line(points = {{-160, -35}, {30, -35}, {30, -40}}, color = {0, 0, 127}));
  connect(tank2.port_b, tap.port_a)
    annotation(Line(points = {{10, -16}, {15, -16}, {15, -50}, {20, -50}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tap.port_b, user.port)
    annotation(Line(points = {{40, -50}, {60, -50}}, color = {0, 100, 200}, thickness = 0.5));
end TappedTanks;
