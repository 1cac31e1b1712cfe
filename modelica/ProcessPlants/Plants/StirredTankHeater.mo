within ProcessPlants.Plants;
model StirredTankHeater
  "Continuous stirred tank heater, the benchmark of Thornhill, Patwardhan and Shah"
  extends Interfaces.Plant;
  parameter Integer operatingPoint(min = 1, max = 2) = 1
    "Where the cold valve starts: 1 without hot water, 2 with the hot valve at 5.5 mA";
  parameter Real dz_start(unit = "mA") = 0 "How far above that position it starts";
  parameter SI.Volume V_start(min = 0, max = 7.5e-3, displayUnit = "l") = 3.30855018587e-3
    "Volume at the start; the default gives 12 mA";
  parameter SI.Temperature T_start = 315.666528926
    "Temperature at the start; the default gives 10.5 mA";
  Interfaces.RealInput uc(unit = "mA", start = z_rest1) "Demand on the cold valve"
    annotation(Placement(transformation(extent = {{-210, 60}, {-190, 80}}),
      iconTransformation(extent = {{-120, 50}, {-100, 70}})));
  Interfaces.RealInput us(unit = "mA", start = 12.5737722195) "Demand on the steam valve"
    annotation(Placement(transformation(extent = {{-210, -80}, {-190, -60}}),
      iconTransformation(extent = {{-120, 20}, {-100, 40}})));
  Interfaces.RealInput uh(unit = "mA", start = 4) "Demand on the hot valve"
    annotation(Placement(transformation(extent = {{-210, -22.5}, {-190, -2.5}}),
      iconTransformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput z_offset(unit = "mA", start = 0)
    "Upset added to the position of the cold valve"
    annotation(Placement(transformation(extent = {{-210, 90}, {-190, 110}}),
      iconTransformation(extent = {{-120, -40}, {-100, -20}})));
  Interfaces.RealInput q_upset(unit = "m3/s", nominal = 1e-5, start = 0)
    "Cold inflow that is not metered"
    annotation(Placement(transformation(extent = {{-210, 25}, {-190, 45}}),
      iconTransformation(extent = {{-120, -70}, {-100, -50}})));
  Interfaces.RealOutput yL(unit = "mA") "Level signal"
    annotation(Placement(transformation(extent = {{190, 30}, {210, 50}}),
      iconTransformation(extent = {{100, 80}, {120, 100}})));
  Interfaces.RealOutput yF(unit = "mA") "Cold flow signal"
    annotation(Placement(transformation(extent = {{190, 115}, {210, 135}}),
      iconTransformation(extent = {{100, 50}, {120, 70}})));
  Interfaces.RealOutput yT(unit = "mA") "Temperature signal"
    annotation(Placement(transformation(extent = {{190, -25}, {210, -5}}),
      iconTransformation(extent = {{100, 20}, {120, 40}})));
  Interfaces.RealOutput level(unit = "m", displayUnit = "cm") "Level"
    annotation(Placement(transformation(extent = {{190, 55}, {210, 75}}),
      iconTransformation(extent = {{100, -10}, {120, 10}})));
  Interfaces.RealOutput T(unit = "K", displayUnit = "degC") "Temperature"
    annotation(Placement(transformation(extent = {{190, 0}, {210, 20}}),
      iconTransformation(extent = {{100, -40}, {120, -20}})));
  Interfaces.RealOutput V(unit = "m3", displayUnit = "l") "Volume"
    annotation(Placement(transformation(extent = {{190, -60}, {210, -40}}),
      iconTransformation(extent = {{100, -70}, {120, -50}})));
  Interfaces.RealOutput q_cold(unit = "m3/s") "Flow through the cold valve"
    annotation(Placement(transformation(extent = {{190, 85}, {210, 105}}),
      iconTransformation(extent = {{100, -100}, {120, -80}})));
  inner Liquid liquid(
    temperatures = {293.15, 297.15, 303.15, 313.15, 323.15, 333.15, 343.15, 373.15},
    enthalpies = 1e3*{998.2, 997.3, 995.6, 992.2, 988.0, 983.2, 977.7, 958.4}
      .*{83.92, 100.65, 125.74, 167.53, 209.34, 251.18, 293.07, 419.17})
    annotation(Placement(transformation(extent = {{-170, -115}, {-150, -95}})));
  Blocks.FirstOrder coldValve(lag = 3.8, deadTime = 1, hasDeadTime = true,
    u_start = dz_start + (if operatingPoint == 1 then z_rest1 else z_rest2))
    annotation(Placement(transformation(extent = {{-175, 60}, {-155, 80}})));
  Blocks.Sum coldPosition
    annotation(Placement(transformation(extent = {{-135, 60}, {-115, 80}})));
  Blocks.Table coldFlow(
    us = {4, 5, 6, 8, 10, 12, 14, 16, 18, 20},
    ys = 1e-5*{0, 1.9, 2.8, 4.0, 5.6, 7.7, 10.5, 13.8, 17.5, 20.8})
    annotation(Placement(transformation(extent = {{-95, 60}, {-75, 80}})));
  Blocks.Sum coldTotal
    annotation(Placement(transformation(extent = {{-55, 60}, {-35, 80}})));
  Boundaries.FlowSource coldWater(T = 297.15)
    annotation(Placement(transformation(extent = {{-20, 60}, {0, 80}})));
  Blocks.Table hotFlow(
    us = {4, 5, 6, 7, 8, 9, 10, 12},
    ys = 1e-5*{0, 3.07, 7.36, 11.29, 14.88, 17.87, 20.56, 23.91})
    annotation(Placement(transformation(extent = {{-95, -22.5}, {-75, -2.5}})));
  Boundaries.FlowSource hotWater(T = 323.15)
    annotation(Placement(transformation(extent = {{-40, -22.5}, {-20, -2.5}})));
  Blocks.Table steamFlow(
    us = {4, 7.5, 9, 11, 14, 17, 20},
    ys = {0, 2.24, 2.61, 4.65, 8.89, 13.60, 15.04}/2163) "Duties in kW over kJ/kg"
    annotation(Placement(transformation(extent = {{-95, -80}, {-75, -60}})));
  Heat.SteamCoil coil(latentHeat = 2163e3)
    annotation(Placement(transformation(extent = {{20, -80}, {40, -60}})));
  Vessels.ProfiledTank tank(V_start = V_start, T_start = T_start, hasSolute = false,
    volumes = 1e-3*{0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.5, 2.75, 3,
      4, 5, 5.25, 5.5, 5.75, 6, 6.25, 6.5, 6.75, 7, 7.25, 7.5},
    levels = 1e-2*{1.0, 1.6, 3.2, 4.8, 6.5, 8.3, 10.0, 11.8, 13.5, 15.3, 16.9, 18.5,
      24.9, 31.2, 32.8, 34.3, 35.9, 37.5, 39.1, 40.7, 42.4, 44.0, 45.6, 47.3})
    annotation(Placement(transformation(extent = {{5, -17.5}, {55, 32.5}})));
  Piping.Pipe outlet(q_nominal = 0.1013e-4, dp_nominal = liquid.rho*g_n*0.01, rise = -0.55)
    "0.1013e-4 m3/s times the root of the head in cm"
    annotation(Placement(transformation(origin = {80, -50},
      extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Boundaries.Sink drain
    annotation(Placement(transformation(origin = {80, -85},
      extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Boundaries.FixedFlow bleed(q = -0.0237e-4) "Constant term of the outflow law"
    annotation(Placement(transformation(extent = {{125, -60}, {105, -40}})));
  Sensors.Transmitter levelTransmitter(values = tank.levels,
    signals = {3.559, 3.883, 4.551, 5.293, 6.016, 6.77, 7.539, 8.285, 9.027, 9.797, 10.49, 11.17,
      13.86, 16.54, 17.21, 17.88, 18.54, 19.24, 19.96, 20.63, 21.36, 22.05, 22.75, 23.47})
    annotation(Placement(transformation(extent = {{145, 30}, {165, 50}})));
  Sensors.Transmitter flowTransmitter(
    values = {4, 5, 6, 7, 8, 9, 10, 11, 13, 15, 18, 21},
    signals = {4.335, 5.71, 6.32, 6.925, 7.5, 8.075, 8.87, 9.78, 11.94, 14.68, 19.53, 24.2})
    "Calibrated against the position of the valve"
    annotation(Placement(transformation(extent = {{145, 115}, {165, 135}})));
  Sensors.Transmitter temperatureTransmitter(deadTime = 8, hasDeadTime = true,
    values = {297.15, 303.15, 304.15, 309.65, 317.65, 321.15, 334.15, 338.15},
    signals = {7.785, 8.61, 8.76, 9.59, 10.80, 11.38, 13.52, 14.20})
    annotation(Placement(transformation(extent = {{145, -25}, {165, -5}})));
protected
  constant Real z_rest1(unit = "mA") = 12.9553984926 "Cold valve at operating point 1";
  constant Real z_rest2(unit = "mA") = 7.70426314935 "Cold valve at operating point 2";
equation
  connect(uc, coldValve.u)
    annotation(Line(points = {{-200, 70}, {-176, 70}}, color = {0, 0, 127}));
  connect(z_offset, coldPosition.u[1])
    annotation(Line(points = {{-200, 100}, {-144, 100}, {-144, 74}, {-135, 74}},
      color = {0, 0, 127}));
  connect(coldValve.y, coldPosition.u[2])
    annotation(Line(points = {{-154, 70}, {-144, 70}, {-144, 66}, {-135, 66}},
      color = {0, 0, 127}));
  connect(coldPosition.y, coldFlow.u)
    annotation(Line(points = {{-114, 70}, {-96, 70}}, color = {0, 0, 127}));
  connect(coldFlow.y, coldTotal.u[1])
    annotation(Line(points = {{-74, 70}, {-64, 70}, {-64, 74}, {-55, 74}}, color = {0, 0, 127}));
  connect(q_upset, coldTotal.u[2])
    annotation(Line(points = {{-200, 35}, {-61, 35}, {-61, 66}, {-55, 66}}, color = {0, 0, 127}));
  connect(coldTotal.y, coldWater.q)
    annotation(Line(points = {{-34, 70}, {-20, 70}}, color = {0, 0, 127}));
  connect(coldWater.port, tank.inlet)
    annotation(Line(points = {{0, 70}, {20, 70}, {20, 32.5}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(uh, hotFlow.u)
    annotation(Line(points = {{-200, -12.5}, {-96, -12.5}}, color = {0, 0, 127}));
  connect(hotFlow.y, hotWater.q)
    annotation(Line(points = {{-74, -12.5}, {-40, -12.5}}, color = {0, 0, 127}));
  connect(hotWater.port, tank.port_a)
    annotation(Line(points = {{-20, -12.5}, {5, -12.5}}, color = {0, 100, 200}, thickness = 0.5));
  connect(us, steamFlow.u)
    annotation(Line(points = {{-200, -70}, {-96, -70}}, color = {0, 0, 127}));
  connect(steamFlow.y, coil.steam)
    annotation(Line(points = {{-74, -70}, {20, -70}}, color = {0, 0, 127}));
  connect(coil.heatPort, tank.heatPort)
    annotation(Line(points = {{30, -60}, {30, -17.5}}, color = {191, 0, 0}));
  connect(tank.port_b, outlet.port_a)
    annotation(Line(points = {{55, -12.5}, {80, -12.5}, {80, -40}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(outlet.port_b, drain.port)
    annotation(Line(points = {{80, -60}, {80, -75}}, color = {0, 100, 200}, thickness = 0.5));
  connect(tank.port_b, bleed.port)
    annotation(Line(points = {{55, -12.5}, {80, -12.5}, {80, -30}, {98, -30}, {98, -50},
      {105, -50}}, color = {0, 100, 200}, thickness = 0.5));
  connect(tank.level, levelTransmitter.u)
    annotation(Line(points = {{57.5, 17.5}, {90, 17.5}, {90, 40}, {144, 40}}, color = {0, 0, 127}));
  connect(levelTransmitter.y, yL)
    annotation(Line(points = {{166, 40}, {200, 40}}, color = {0, 0, 127}));
  connect(coldPosition.y, flowTransmitter.u)
    annotation(Line(points = {{-114, 70}, {-105, 70}, {-105, 125}, {144, 125}},
      color = {0, 0, 127}));
  connect(flowTransmitter.y, yF)
    annotation(Line(points = {{166, 125}, {200, 125}}, color = {0, 0, 127}));
  connect(tank.temperature, temperatureTransmitter.u)
    annotation(Line(points = {{57.5, 10}, {125, 10}, {125, -15}, {144, -15}}, color = {0, 0, 127}));
  connect(temperatureTransmitter.y, yT)
    annotation(Line(points = {{166, -15}, {200, -15}}, color = {0, 0, 127}));
  connect(tank.level, level)
    annotation(Line(points = {{57.5, 17.5}, {90, 17.5}, {90, 65}, {200, 65}}, color = {0, 0, 127}));
  connect(tank.temperature, T)
    annotation(Line(points = {{57.5, 10}, {200, 10}}, color = {0, 0, 127}));
  connect(tank.volume, V)
    annotation(Line(points = {{57.5, -5}, {140, -5}, {140, -50}, {200, -50}}, color = {0, 0, 127}));
  connect(coldFlow.y, q_cold)
    annotation(Line(points = {{-74, 70}, {-68, 70}, {-68, 95}, {200, 95}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-220, -130}, {220, 150}})),
    experiment(StopTime = 600),
    Documentation(info = "<html>
<p>Cold and hot water mix in a tank that a steam coil heats, and that drains by gravity. Valves
and instruments work in mA, through measured tables that hold their end values.</p>
<p>The start values of the inputs are those of operating point 1. Point 2 is at rest for
<code>uc</code> = 7.70426, <code>us</code> = 6.0671 and <code>uh</code> = 5.5 mA. More than 7.5 l
ends the simulation.</p>
<p>After N. F. Thornhill, S. C. Patwardhan and S. L. Shah, A continuous stirred tank heater
simulation model with applications, J. Process Control 18 (2008) 347-360. The tables come from a
third party's transcription of their model, and the properties of water are handbook values.</p>
</html>"));
end StirredTankHeater;
