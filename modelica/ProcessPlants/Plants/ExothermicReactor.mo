within ProcessPlants.Plants;
model ExothermicReactor
  "Jacketed reactor with a second-order reaction, at an unstable operating point"
  extends Interfaces.Plant;
  parameter SI.Temperature T_start = T_rest "Temperature at the start";
  parameter SI.Concentration C_start(min = 0) = C_rest "Concentration at the start";
  Interfaces.RealInput Fc(unit = "m3/s", displayUnit = "m3/h", nominal = 1e-4, start = Fc_rest)
    "Flow of coolant"
    annotation(Placement(transformation(extent = {{-140, -35}, {-120, -15}}),
      iconTransformation(extent = {{-120, 65}, {-100, 85}})));
  Interfaces.RealInput Ci(unit = "mol/m3", start = Ci_rest) "Concentration of the feed"
    annotation(Placement(transformation(extent = {{-140, 25}, {-120, 45}}),
      iconTransformation(extent = {{-120, 15}, {-100, 35}})));
  Interfaces.RealInput Tci(unit = "K", displayUnit = "degC", start = T_supply)
    "Temperature of the coolant"
    annotation(Placement(transformation(extent = {{-140, -60}, {-120, -40}}),
      iconTransformation(extent = {{-120, -35}, {-100, -15}})));
  Interfaces.RealInput U_factor(unit = "1", start = 1) "Factor on the heat transfer coefficient"
    annotation(Placement(transformation(extent = {{-140, -85}, {-120, -65}}),
      iconTransformation(extent = {{-120, -85}, {-100, -65}})));
  Interfaces.RealOutput T(unit = "K", displayUnit = "degC") "Temperature of the reactor"
    annotation(Placement(transformation(extent = {{120, 15}, {140, 35}}),
      iconTransformation(extent = {{100, 40}, {120, 60}})));
  Interfaces.RealOutput C(unit = "mol/m3") "Concentration in the reactor"
    annotation(Placement(transformation(extent = {{120, -15}, {140, 5}}),
      iconTransformation(extent = {{100, -10}, {120, 10}})));
  Interfaces.RealOutput Tco(unit = "K", displayUnit = "degC") "Temperature of the leaving coolant"
    annotation(Placement(transformation(extent = {{120, -60}, {140, -40}}),
      iconTransformation(extent = {{100, -60}, {120, -40}})));
  inner Liquid liquid(rho = rho, cp = cp)
    annotation(Placement(transformation(extent = {{80, 70}, {100, 90}})));
  Blocks.Constant feedFlow(k = F)
    annotation(Placement(transformation(extent = {{-110, 90}, {-90, 110}})));
  Blocks.Constant feedTemperature(k = T_supply)
    annotation(Placement(transformation(extent = {{-110, 55}, {-90, 75}})));
  Boundaries.Feed feed
    annotation(Placement(transformation(extent = {{-55, 50}, {-25, 80}})));
  Vessels.Reactor reactor(V = V, order = 2, k0 = k0, T_activation = T_activation, Hr = Hr,
    T_start = T_start, c_start = C_start, c(nominal = 1000))
    annotation(Placement(transformation(extent = {{-10, -20}, {50, 40}})));
  Heat.CoolingJacket jacket(area = A0, U_nominal = Ur, q_nominal = Fc_rest, rho = 1000, cp = 4180)
    annotation(Placement(transformation(extent = {{0, -70}, {40, -30}})));
  Boundaries.Sink product
    annotation(Placement(transformation(extent = {{-55, -6}, {-35, 14}})));
protected
  constant SI.Volume V = 1.36;
  constant SI.VolumeFlowRate F = 1.13/hour;
  constant SI.Density rho = 800;
  constant SI.SpecificHeatCapacity cp = 3130;
  constant SI.TemperatureDifference T_activation = 69815/8.314;
  constant SI.MolarEnergy Hr = 69815;
  constant SI.CoefficientOfHeatTransfer Ur = 3065e3/hour;
  constant SI.Temperature T_supply = 294.7 "Of the feed and of the coolant";
  // The operating point.
  constant SI.Temperature T_rest = 335;
  constant SI.Temperature Tco_rest = 331.4;
  constant SI.Concentration C_rest = 4031;
  constant SI.VolumeFlowRate Fc_rest = 1.41/hour;
  // What its balances then need. It lies near a fold, so rounded values would move it.
  constant SI.ThermalConductance coolant = Fc_rest*1000*4180 "Heat that it carries per kelvin";
  constant SI.Area A0 = coolant/Ur*log((T_rest - T_supply)/(T_rest - Tco_rest));
  constant SI.MolarFlowRate reacting =
    (coolant*(Tco_rest - T_supply) + F*rho*cp*(T_rest - T_supply))/Hr;
  constant SI.Concentration Ci_rest = C_rest + reacting/F;
  constant Real k0 = reacting/(V*C_rest^2)*exp(T_activation/T_rest);
equation
  connect(feedFlow.y, feed.q)
    annotation(Line(points = {{-89, 100}, {-72, 100}, {-72, 74}, {-55, 74}}, color = {0, 0, 127}));
  connect(feedTemperature.y, feed.T)
    annotation(Line(points = {{-89, 65}, {-55, 65}}, color = {0, 0, 127}));
  connect(Ci, feed.c)
    annotation(Line(points = {{-130, 35}, {-72, 35}, {-72, 56}, {-55, 56}}, color = {0, 0, 127}));
  connect(feed.port, reactor.inlet)
    annotation(Line(points = {{-25, 65}, {8, 65}, {8, 40}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(reactor.overflow, product.port)
    annotation(Line(points = {{-10, 4}, {-35, 4}}, color = {0, 100, 200}, thickness = 0.5));
  connect(jacket.heatPort, reactor.heatPort)
    annotation(Line(points = {{20, -30}, {20, -20}}, color = {191, 0, 0}));
  connect(Fc, jacket.q)
    annotation(Line(points = {{-130, -25}, {-40, -25}, {-40, -40}, {-2, -40}},
      color = {0, 0, 127}));
  connect(Tci, jacket.T_inlet)
    annotation(Line(points = {{-130, -50}, {-2, -50}}, color = {0, 0, 127}));
  connect(U_factor, jacket.U_factor)
    annotation(Line(points = {{-130, -75}, {-40, -75}, {-40, -60}, {-2, -60}},
      color = {0, 0, 127}));
  connect(reactor.temperature, T)
    annotation(Line(points = {{53, 13}, {85, 13}, {85, 25}, {130, 25}}, color = {0, 0, 127}));
  connect(reactor.concentration, C)
    annotation(Line(points = {{53, 4}, {85, 4}, {85, -5}, {130, -5}}, color = {0, 0, 127}));
  connect(jacket.T_outlet, Tco)
    annotation(Line(points = {{42, -50}, {130, -50}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-150, -95}, {150, 125}})),
    experiment(StopTime = 7200),
    Documentation(info = "<html>
<p>The coolant flow <code>Fc</code> is manipulated to hold the temperature <code>T</code>. The
plant starts at rest at 335 K, but that point is unstable: without a controller, any upset
grows.</p>
<p>After T. Shoga, A. R. Thelkar, C. Bharatiraja, S. Mitiku and Y. Adedayo, Self-tuning Regulator
Based Cascade Control for Temperature of Exothermic Stirred Tank Reactor, FME Transactions 47
(2019) 202-211. Their table has no steady state at 335 K, so the jacket area, the feed
concentration and the rate constant are derived from the balances. The feed temperature and the
film data are assumed.</p>
</html>"));
end ExothermicReactor;
