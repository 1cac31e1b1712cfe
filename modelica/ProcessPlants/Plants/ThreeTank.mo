within ProcessPlants.Plants;
model ThreeTank "Three tanks in a row that interact through their levels"
  extends Interfaces.Plant;
  parameter SI.VolumeFlowRate q_start(min = 0, displayUnit = "cm3/s") = 1.693677094371888e-4
    "Inflow at which the start levels are at rest; the default gives h3 = 5 cm";
  parameter SI.Length dh_start[3](each displayUnit = "cm") = {0, 0, 0}
    "How far above that rest each level starts";
  Interfaces.RealInput q1(unit = "m3/s", displayUnit = "cm3/s", min = 0, nominal = 1e-4,
    start = q_start) "Inflow to tank 1"
    annotation(Placement(transformation(extent = {{-180, -26}, {-160, -6}}),
      iconTransformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput h1(unit = "m", displayUnit = "cm") "Level of tank 1"
    annotation(Placement(transformation(extent = {{150, 60}, {170, 80}}),
      iconTransformation(extent = {{100, 50}, {120, 70}})));
  Interfaces.RealOutput h2(unit = "m", displayUnit = "cm") "Level of tank 2"
    annotation(Placement(transformation(extent = {{150, 40}, {170, 60}}),
      iconTransformation(extent = {{100, -10}, {120, 10}})));
  Interfaces.RealOutput h3(unit = "m", displayUnit = "cm") "Level of tank 3"
    annotation(Placement(transformation(extent = {{150, 20}, {170, 40}}),
      iconTransformation(extent = {{100, -70}, {120, -50}})));
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-150, -60}, {-130, -40}})));
  Boundaries.FlowSource feed
    annotation(Placement(transformation(extent = {{-145, -26}, {-125, -6}})));
  Vessels.OpenTank tank1(area = 176.71e-4, h_start = h1_rest + dh_start[1])
    annotation(Placement(transformation(extent = {{-110, -20}, {-70, 20}})));
  Vessels.OpenTank tank2(area = 176.71e-4, h_start = h2_rest + dh_start[2])
    annotation(Placement(transformation(extent = {{-30, -20}, {10, 20}})));
  Vessels.OpenTank tank3(area = 176.71e-4, h_start = h3_rest + dh_start[3])
    annotation(Placement(transformation(extent = {{50, -20}, {90, 20}})));
  Piping.Orifice orifice12(area = 3.8e-4, Cd = 1)
    annotation(Placement(transformation(extent = {{-60, -26}, {-40, -6}})));
  Piping.Orifice orifice23(area = 3.8e-4, Cd = 1)
    annotation(Placement(transformation(extent = {{20, -26}, {40, -6}})));
  Piping.Orifice outlet(area = 3.8e-4, Cd = 0.45)
    annotation(Placement(transformation(extent = {{100, -26}, {120, -6}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{155, -26}, {135, -6}})));
protected
  parameter SI.Length h3_rest = (q_start/(outlet.Cd*outlet.area))^2/(2*g_n);
  parameter SI.Length h2_rest = h3_rest + (q_start/(orifice23.Cd*orifice23.area))^2/(2*g_n);
  parameter SI.Length h1_rest = h2_rest + (q_start/(orifice12.Cd*orifice12.area))^2/(2*g_n);
equation
  connect(q1, feed.q)
    annotation(Line(points = {{-170, -16}, {-145, -16}}, color = {0, 0, 127}));
  connect(feed.port, tank1.port_a)
    annotation(Line(points = {{-125, -16}, {-110, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(tank1.port_b, orifice12.port_a)
    annotation(Line(points = {{-70, -16}, {-60, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(orifice12.port_b, tank2.port_a)
    annotation(Line(points = {{-40, -16}, {-30, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(tank2.port_b, orifice23.port_a)
    annotation(Line(points = {{10, -16}, {20, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(orifice23.port_b, tank3.port_a)
    annotation(Line(points = {{40, -16}, {50, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(tank3.port_b, outlet.port_a)
    annotation(Line(points = {{90, -16}, {100, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(outlet.port_b, drain.port)
    annotation(Line(points = {{120, -16}, {135, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(tank1.level, h1)
    annotation(Line(points = {{-68, 8}, {-60, 8}, {-60, 70}, {160, 70}}, color = {0, 0, 127}));
  connect(tank2.level, h2)
    annotation(Line(points = {{12, 8}, {20, 8}, {20, 50}, {160, 50}}, color = {0, 0, 127}));
  connect(tank3.level, h3)
    annotation(Line(points = {{92, 8}, {100, 8}, {100, 30}, {160, 30}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-190, -70}, {180, 90}})),
    experiment(StopTime = 500),
    Documentation(info = "<html>
<p>The inflow <code>q1</code> is manipulated to control the level <code>h3</code>. The plant
starts at rest for the inflow <code>q_start</code>, whatever the orifices are set to.</p>
<p>After K. Senthilkumar and D. Angeline Vijula, Implementation of Two-Degree-of-Freedom (2DOF)
Controller using Coefficient Diagram Method (CDM) Techniques for Three Tank Interacting System.
The levels printed there are not an equilibrium, so only their <code>h3</code> is kept.</p>
</html>"));
end ThreeTank;
