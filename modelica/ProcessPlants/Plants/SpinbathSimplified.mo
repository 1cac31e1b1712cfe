within ProcessPlants.Plants;
model SpinbathSimplified "Spinbath circulation as first-order lags"
  extends Interfaces.Plant;
  Interfaces.RealInput wa(start = 0) "Speed of the controlled pump"
    annotation(Placement(transformation(extent = {{-190, 50}, {-170, 70}}),
      iconTransformation(extent = {{-120, 40}, {-100, 60}})));
  Interfaces.RealInput th5(start = 0) "Valve of the first evaporator"
    annotation(Placement(transformation(extent = {{-190, -20}, {-170, 0}}),
      iconTransformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput th6(start = 0) "Valve of the second evaporator"
    annotation(Placement(transformation(extent = {{-190, -60}, {-170, -40}}),
      iconTransformation(extent = {{-120, -60}, {-100, -40}})));
  Interfaces.RealOutput H "Level of the head tank"
    annotation(Placement(transformation(extent = {{170, 50}, {190, 70}}),
      iconTransformation(extent = {{100, 80}, {120, 100}})));
  Interfaces.RealOutput Q "Flow through the pumps"
    annotation(Placement(transformation(extent = {{170, -90}, {190, -70}}),
      iconTransformation(extent = {{100, 50}, {120, 70}})));
  Interfaces.RealOutput Q4 "Flow to the head tank"
    annotation(Placement(transformation(extent = {{170, 20}, {190, 40}}),
      iconTransformation(extent = {{100, 20}, {120, 40}})));
  Interfaces.RealOutput Q5 "Flow to the first evaporator"
    annotation(Placement(transformation(extent = {{170, -20}, {190, 0}}),
      iconTransformation(extent = {{100, -10}, {120, 10}})));
  Interfaces.RealOutput Q6 "Flow to the second evaporator"
    annotation(Placement(transformation(extent = {{170, -60}, {190, -40}}),
      iconTransformation(extent = {{100, -40}, {120, -20}})));
  Interfaces.RealOutput p2 "Pressure after the pumps"
    annotation(Placement(transformation(extent = {{170, 100}, {190, 120}}),
      iconTransformation(extent = {{100, -70}, {120, -50}})));
  Interfaces.RealOutput p3 "Pressure after the filter"
    annotation(Placement(transformation(extent = {{170, 80}, {190, 100}}),
      iconTransformation(extent = {{100, -100}, {120, -80}})));
  Blocks.Sum pumpDrive(k = {1, -0.2})
    annotation(Placement(transformation(extent = {{-150, 50}, {-130, 70}})));
  Blocks.FirstOrder pump(lag = 1)
    annotation(Placement(transformation(extent = {{-115, 50}, {-95, 70}})));
  Blocks.Sum filterDrive(k = {1, -0.2})
    annotation(Placement(transformation(extent = {{-70, 50}, {-50, 70}})));
  Blocks.FirstOrder filter(lag = 1)
    annotation(Placement(transformation(extent = {{-35, 50}, {-15, 70}})));
  Blocks.FirstOrder riser(lag = 1)
    annotation(Placement(transformation(extent = {{55, 50}, {75, 70}})));
  Blocks.FirstOrder headTank(lag = 10)
    annotation(Placement(transformation(extent = {{120, 50}, {140, 70}})));
  Blocks.Sum drive5
    annotation(Placement(transformation(extent = {{15, -20}, {35, 0}})));
  Blocks.FirstOrder evaporator5(lag = 3)
    annotation(Placement(transformation(extent = {{55, -20}, {75, 0}})));
  Blocks.Sum drive6
    annotation(Placement(transformation(extent = {{15, -60}, {35, -40}})));
  Blocks.FirstOrder evaporator6(lag = 3)
    annotation(Placement(transformation(extent = {{55, -60}, {75, -40}})));
  Blocks.Sum total(n = 3)
    annotation(Placement(transformation(extent = {{120, -90}, {140, -70}})));
equation
  connect(wa, pumpDrive.u[1])
    annotation(Line(points = {{-180, 60}, {-166, 60}, {-166, 64}, {-150, 64}},
      color = {0, 0, 127}));
  connect(total.y, pumpDrive.u[2])
    annotation(Line(points = {{141, -80}, {150, -80}, {150, -100}, {-160, -100}, {-160, 56},
      {-150, 56}}, color = {0, 0, 127}));
  connect(pumpDrive.y, pump.u)
    annotation(Line(points = {{-129, 60}, {-116, 60}}, color = {0, 0, 127}));
  connect(pump.y, filterDrive.u[1])
    annotation(Line(points = {{-94, 60}, {-82, 60}, {-82, 64}, {-70, 64}}, color = {0, 0, 127}));
  connect(total.y, filterDrive.u[2])
    annotation(Line(points = {{141, -80}, {150, -80}, {150, -100}, {-78, -100}, {-78, 56},
      {-70, 56}}, color = {0, 0, 127}));
  connect(filterDrive.y, filter.u)
    annotation(Line(points = {{-49, 60}, {-36, 60}}, color = {0, 0, 127}));
  connect(filter.y, riser.u)
    annotation(Line(points = {{-14, 60}, {54, 60}}, color = {0, 0, 127}));
  connect(riser.y, headTank.u)
    annotation(Line(points = {{76, 60}, {119, 60}}, color = {0, 0, 127}));
  connect(filter.y, drive5.u[1])
    annotation(Line(points = {{-14, 60}, {0, 60}, {0, -6}, {15, -6}}, color = {0, 0, 127}));
  connect(th5, drive5.u[2])
    annotation(Line(points = {{-180, -10}, {-10, -10}, {-10, -14}, {15, -14}},
      color = {0, 0, 127}));
  connect(drive5.y, evaporator5.u)
    annotation(Line(points = {{36, -10}, {54, -10}}, color = {0, 0, 127}));
  connect(filter.y, drive6.u[1])
    annotation(Line(points = {{-14, 60}, {0, 60}, {0, -46}, {15, -46}}, color = {0, 0, 127}));
  connect(th6, drive6.u[2])
    annotation(Line(points = {{-180, -50}, {-10, -50}, {-10, -54}, {15, -54}},
      color = {0, 0, 127}));
  connect(drive6.y, evaporator6.u)
    annotation(Line(points = {{36, -50}, {54, -50}}, color = {0, 0, 127}));
  connect(riser.y, total.u[1])
    annotation(Line(points = {{76, 60}, {106, 60}, {106, -75}, {120, -75}}, color = {0, 0, 127}));
  connect(evaporator5.y, total.u[2])
    annotation(Line(points = {{76, -10}, {98, -10}, {98, -80}, {120, -80}}, color = {0, 0, 127}));
  connect(evaporator6.y, total.u[3])
    annotation(Line(points = {{76, -50}, {90, -50}, {90, -85}, {120, -85}}, color = {0, 0, 127}));
  connect(headTank.y, H)
    annotation(Line(points = {{141, 60}, {180, 60}}, color = {0, 0, 127}));
  connect(total.y, Q)
    annotation(Line(points = {{141, -80}, {180, -80}}, color = {0, 0, 127}));
  connect(riser.y, Q4)
    annotation(Line(points = {{76, 60}, {106, 60}, {106, 30}, {180, 30}}, color = {0, 0, 127}));
  connect(evaporator5.y, Q5)
    annotation(Line(points = {{76, -10}, {180, -10}}, color = {0, 0, 127}));
  connect(evaporator6.y, Q6)
    annotation(Line(points = {{76, -50}, {180, -50}}, color = {0, 0, 127}));
  connect(pump.y, p2)
    annotation(Line(points = {{-94, 60}, {-86, 60}, {-86, 110}, {180, 110}}, color = {0, 0, 127}));
  connect(filter.y, p3)
    annotation(Line(points = {{-14, 60}, {0, 60}, {0, 90}, {180, 90}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-200, -110}, {200, 130}})),
    experiment(StopTime = 70),
    Documentation(info = "<html>
<p>Pumps push the bath through a filter to a head tank and two evaporators. All signals are
deviations without units or limits, and start at zero.</p>
<p>After I. R. Santjoko, T. A. Tamba and A. Sadiyoko, System Identification and Cascade PID
Controller Design of a Spinbath Circulation Process.</p>
</html>"));
end SpinbathSimplified;
