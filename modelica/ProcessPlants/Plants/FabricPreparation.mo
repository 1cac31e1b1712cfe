within ProcessPlants.Plants;
model FabricPreparation
  "Cloth bleached in one tank and rinsed in two, against the flow of the water"
  extends Interfaces.Plant;
  parameter SI.ThermalConductance UA1 = 103.02e3*4.565/hour "Heat loss of tank 1 per kelvin";
  parameter SI.ThermalConductance UA2 = 103.02e3*4.565/hour "Heat loss of tank 2 per kelvin";
  parameter SI.ThermalConductance UA3 = 103.02e3*4.565/hour "Heat loss of tank 3 per kelvin";
  parameter SI.MolarEnergy Hr = -1174 "Heat released by the peroxide; it is absorbed";
  parameter SI.Velocity v(min = 0, displayUnit = "m/h") = 840/hour "Speed of the cloth";
  parameter SI.Temperature T_start = 343 "Temperature of all tanks at the start";
  Interfaces.RealInput S1(unit = "kg/s", displayUnit = "kg/h", nominal = 0.01, start = 8/hour)
    "Steam to tank 1"
    annotation(Placement(transformation(extent = {{-240, -70}, {-220, -50}}),
      iconTransformation(extent = {{-120, 40}, {-100, 60}})));
  Interfaces.RealInput S2(unit = "kg/s", displayUnit = "kg/h", nominal = 0.01, start = 20/hour)
    "Steam to tank 2"
    annotation(Placement(transformation(extent = {{-240, -100}, {-220, -80}}),
      iconTransformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput S3(unit = "kg/s", displayUnit = "kg/h", nominal = 0.01, start = 20/hour)
    "Steam to tank 3"
    annotation(Placement(transformation(extent = {{-240, -120}, {-220, -100}}),
      iconTransformation(extent = {{-120, -60}, {-100, -40}})));
  Interfaces.RealOutput T1(unit = "K", displayUnit = "degC") "Temperature of tank 1"
    annotation(Placement(transformation(extent = {{250, 220}, {270, 240}}),
      iconTransformation(extent = {{100, 70}, {120, 90}})));
  Interfaces.RealOutput T2(unit = "K", displayUnit = "degC") "Temperature of tank 2"
    annotation(Placement(transformation(extent = {{250, 150}, {270, 170}}),
      iconTransformation(extent = {{100, 50}, {120, 70}})));
  Interfaces.RealOutput T3(unit = "K", displayUnit = "degC") "Temperature of tank 3"
    annotation(Placement(transformation(extent = {{250, 80}, {270, 100}}),
      iconTransformation(extent = {{100, 30}, {120, 50}})));
  Interfaces.RealOutput X1(unit = "mol/m3") "Peroxide in tank 1"
    annotation(Placement(transformation(extent = {{250, 200}, {270, 220}}),
      iconTransformation(extent = {{100, 10}, {120, 30}})));
  Interfaces.RealOutput X2(unit = "mol/m3") "Peroxide in tank 2"
    annotation(Placement(transformation(extent = {{250, 130}, {270, 150}}),
      iconTransformation(extent = {{100, -10}, {120, 10}})));
  Interfaces.RealOutput X3(unit = "mol/m3") "Peroxide in tank 3"
    annotation(Placement(transformation(extent = {{250, 60}, {270, 80}}),
      iconTransformation(extent = {{100, -30}, {120, -10}})));
  Interfaces.RealOutput pH1(unit = "1") "pH of tank 1"
    annotation(Placement(transformation(extent = {{250, 175}, {270, 195}}),
      iconTransformation(extent = {{100, -50}, {120, -30}})));
  Interfaces.RealOutput pH2(unit = "1") "pH of tank 2"
    annotation(Placement(transformation(extent = {{250, 105}, {270, 125}}),
      iconTransformation(extent = {{100, -70}, {120, -50}})));
  Interfaces.RealOutput pH3(unit = "1") "pH of tank 3"
    annotation(Placement(transformation(extent = {{250, 35}, {270, 55}}),
      iconTransformation(extent = {{100, -90}, {120, -70}})));
  inner Liquid liquid(rho = 965.34, cp = 4208)
    annotation(Placement(transformation(extent = {{-210, 140}, {-190, 160}})));
  Textile.ClothFeed roll(v = v, W = 0.05, cp = 1150, T = T0)
    annotation(Placement(transformation(extent = {{-210, 11}, {-190, 31}})));
  Boundaries.FixedFlow peroxide(q = 0.035/hour, T = T0, c = 100)
    annotation(Placement(transformation(extent = {{-180, 85}, {-160, 105}})));
  Boundaries.FixedFlow additive(q = 0.040/hour, T = T0, c = -50)
    "Its negative concentration stands for the peroxide that it uses up"
    annotation(Placement(transformation(extent = {{-180, 50}, {-160, 70}})));
  Boundaries.FixedFlow rinseWater(q = 0.040/hour, T = T0)
    annotation(Placement(transformation(extent = {{78, 50}, {98, 70}})));
  Textile.WashTank tank1(V = 0.88, W = 0.09, pickup = 0.8, k0 = 1.056/hour,
    T_activation = 3138/8.314, Hr = Hr, T_start = T_start)
    annotation(Placement(transformation(extent = {{-150, -30}, {-90, 30}})));
  Heat.SteamInjection injector1(T_steam = 418, latentHeat = 2114.3e3, cp = liquid.cp)
    annotation(Placement(transformation(extent = {{-130, -70}, {-110, -50}})));
  Heat.HeatLoss loss1(UA = UA1, T_ambient = T0)
    annotation(Placement(transformation(extent = {{-95, -70}, {-75, -50}})));
  Sensors.PHSensor probe1(pKa = -log10(1.5e-12))
    annotation(Placement(transformation(extent = {{210, 175}, {230, 195}})));
  Textile.WashTank tank2(V = 0.88, W = 0.07, pickup = 0.6, k0 = 1.056/hour,
    T_activation = 3138/8.314, Hr = Hr, T_start = T_start)
    annotation(Placement(transformation(extent = {{-30, -30}, {30, 30}})));
  Heat.SteamInjection injector2(T_steam = 418, latentHeat = 2114.3e3, cp = liquid.cp)
    annotation(Placement(transformation(extent = {{-10, -70}, {10, -50}})));
  Heat.HeatLoss loss2(UA = UA2, T_ambient = T0)
    annotation(Placement(transformation(extent = {{25, -70}, {45, -50}})));
  Sensors.PHSensor probe2(pKa = -log10(1.5e-12))
    annotation(Placement(transformation(extent = {{210, 105}, {230, 125}})));
  Textile.WashTank tank3(V = 0.88, W = 0.06, pickup = 0.4, k0 = 1.056/hour,
    T_activation = 3138/8.314, Hr = Hr, T_start = T_start)
    annotation(Placement(transformation(extent = {{90, -30}, {150, 30}})));
  Heat.SteamInjection injector3(T_steam = 418, latentHeat = 2114.3e3, cp = liquid.cp)
    annotation(Placement(transformation(extent = {{110, -70}, {130, -50}})));
  Heat.HeatLoss loss3(UA = UA3, T_ambient = T0)
    annotation(Placement(transformation(extent = {{145, -70}, {165, -50}})));
  Sensors.PHSensor probe3(pKa = -log10(1.5e-12))
    annotation(Placement(transformation(extent = {{210, 35}, {230, 55}})));
  Boundaries.Sink drain1
    annotation(Placement(transformation(extent = {{-190, -40}, {-170, -20}})));
  Boundaries.Sink drain2
    annotation(Placement(transformation(extent = {{-65, -40}, {-45, -20}})));
protected
  constant SI.Temperature T0 = 303 "Temperature of the surroundings, the feeds and the cloth";
equation
  connect(roll.cloth, tank1.clothIn)
    annotation(Line(points = {{-190, 21}, {-150, 21}}, color = {150, 100, 50}, thickness = 0.75));
  connect(tank1.clothOut, tank2.clothIn)
    annotation(Line(points = {{-90, 21}, {-30, 21}}, color = {150, 100, 50}, thickness = 0.75));
  connect(tank2.clothOut, tank3.clothIn)
    annotation(Line(points = {{30, 21}, {90, 21}}, color = {150, 100, 50}, thickness = 0.75));
  connect(peroxide.port, tank1.inlet)
    annotation(Line(points = {{-160, 95}, {-132, 95}, {-132, 30}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(additive.port, tank1.inlet)
    annotation(Line(points = {{-160, 60}, {-132, 60}, {-132, 30}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(rinseWater.port, tank3.inlet)
    annotation(Line(points = {{98, 60}, {108, 60}, {108, 30}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tank3.overflow, tank2.inlet)
    annotation(Line(points = {{90, -6}, {70, -6}, {70, 42}, {-12, 42}, {-12, 30}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(tank2.overflow, drain2.port)
    annotation(Line(points = {{-30, -6}, {-38, -6}, {-38, -30}, {-45, -30}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(tank1.overflow, drain1.port)
    annotation(Line(points = {{-150, -6}, {-160, -6}, {-160, -30}, {-170, -30}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(S1, injector1.steam)
    annotation(Line(points = {{-230, -60}, {-130, -60}}, color = {0, 0, 127}));
  connect(injector1.heatPort, tank1.heatPort)
    annotation(Line(points = {{-120, -50}, {-120, -30}}, color = {191, 0, 0}));
  connect(loss1.heatPort, tank1.heatPort)
    annotation(Line(points = {{-85, -50}, {-85, -40}, {-120, -40}, {-120, -30}},
      color = {191, 0, 0}));
  connect(tank1.temperature, T1)
    annotation(Line(points = {{-87, 3}, {-78, 3}, {-78, 230}, {260, 230}}, color = {0, 0, 127}));
  connect(tank1.concentration, X1)
    annotation(Line(points = {{-87, -6}, {-70, -6}, {-70, 210}, {260, 210}}, color = {0, 0, 127}));
  connect(tank1.concentration, probe1.u)
    annotation(Line(points = {{-87, -6}, {-70, -6}, {-70, 185}, {209, 185}}, color = {0, 0, 127}));
  connect(probe1.y, pH1)
    annotation(Line(points = {{231, 185}, {260, 185}}, color = {0, 0, 127}));
  connect(S2, injector2.steam)
    annotation(Line(points = {{-230, -90}, {-25, -90}, {-25, -60}, {-10, -60}},
      color = {0, 0, 127}));
  connect(injector2.heatPort, tank2.heatPort)
    annotation(Line(points = {{0, -50}, {0, -30}}, color = {191, 0, 0}));
  connect(loss2.heatPort, tank2.heatPort)
    annotation(Line(points = {{35, -50}, {35, -40}, {0, -40}, {0, -30}}, color = {191, 0, 0}));
  connect(tank2.temperature, T2)
    annotation(Line(points = {{33, 3}, {42, 3}, {42, 160}, {260, 160}}, color = {0, 0, 127}));
  connect(tank2.concentration, X2)
    annotation(Line(points = {{33, -6}, {50, -6}, {50, 140}, {260, 140}}, color = {0, 0, 127}));
  connect(tank2.concentration, probe2.u)
    annotation(Line(points = {{33, -6}, {50, -6}, {50, 115}, {209, 115}}, color = {0, 0, 127}));
  connect(probe2.y, pH2)
    annotation(Line(points = {{231, 115}, {260, 115}}, color = {0, 0, 127}));
  connect(S3, injector3.steam)
    annotation(Line(points = {{-230, -110}, {95, -110}, {95, -60}, {110, -60}},
      color = {0, 0, 127}));
  connect(injector3.heatPort, tank3.heatPort)
    annotation(Line(points = {{120, -50}, {120, -30}}, color = {191, 0, 0}));
  connect(loss3.heatPort, tank3.heatPort)
    annotation(Line(points = {{155, -50}, {155, -40}, {120, -40}, {120, -30}},
      color = {191, 0, 0}));
  connect(tank3.temperature, T3)
    annotation(Line(points = {{153, 3}, {162, 3}, {162, 90}, {260, 90}}, color = {0, 0, 127}));
  connect(tank3.concentration, X3)
    annotation(Line(points = {{153, -6}, {170, -6}, {170, 70}, {260, 70}}, color = {0, 0, 127}));
  connect(tank3.concentration, probe3.u)
    annotation(Line(points = {{153, -6}, {170, -6}, {170, 45}, {209, 45}}, color = {0, 0, 127}));
  connect(probe3.y, pH3)
    annotation(Line(points = {{231, 45}, {260, 45}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-250, -130}, {280, 250}})),
    experiment(StopTime = 72000),
    Documentation(info = "<html>
<p>Cloth passes a bleach tank and two rinse tanks, each heated by live steam. The rinse water
enters tank 3 and overflows into tank 2. The six states are the peroxide and the temperature of
each tank. The plant starts without peroxide and below its working temperatures, not at rest.</p>
<p>After E. Saechua, Control of a Continuous Fabric Preparation Process by MPC Controller, M.Eng.
thesis, Chulalongkorn University, 2003. The volumes, <code>UA1</code>, the last cloth mass and the
sign of <code>Hr</code> are recovered from the matrices printed there.</p>
</html>"));
end FabricPreparation;
