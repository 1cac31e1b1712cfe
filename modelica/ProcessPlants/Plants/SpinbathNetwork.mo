within ProcessPlants.Plants;
model SpinbathNetwork "Spinbath circulation as a hydraulic network"
  extends Interfaces.Spinbath;
  inner Liquid liquid(rho = 1300)
    annotation(Placement(transformation(extent = {{-240, -190}, {-220, -170}})));
  Boundaries.FixedPressure bottomTank(p = 1.48855881e5)
    annotation(Placement(transformation(extent = {{-220, 40}, {-200, 60}})));
  Blocks.SecondOrder drive(wn = 1.3656, zeta = 1.0704, u_start = wa_rest)
    annotation(Placement(transformation(extent = {{-230, 120}, {-210, 140}})));
  Blocks.RootMeanSquare commonSpeed
    annotation(Placement(transformation(extent = {{-195, 85}, {-175, 105}})));
  Piping.Pump pumps(head_shutoff = 20.6966204, q_runout = 10660.8326/hour)
    annotation(Placement(transformation(extent = {{-175, 35}, {-145, 65}})));
  Sensors.PressureSensor pumpPressure(port_a(p(start = 3.3e5)))
    annotation(Placement(transformation(extent = {{-135, 40}, {-115, 60}})));
  Piping.Filter filter(q_nominal = 2776.48883/hour, dp_nominal = 13882.4778)
    annotation(Placement(transformation(extent = {{-105, 35}, {-75, 65}})));
  Sensors.PressureSensor filterPressure(port_a(p(start = 3.16e5)))
    annotation(Placement(transformation(extent = {{-65, 40}, {-45, 60}})));
  Sensors.FlowSensor totalFlow
    annotation(Placement(transformation(extent = {{-30, 60}, {-10, 40}})));
  Piping.Junction junction4
    annotation(Placement(transformation(extent = {{0, 60}, {20, 40}})));
  Sensors.FlowSensor riserFlow
    annotation(Placement(transformation(extent = {{30, 60}, {50, 40}})));
  Piping.Pipe riser(q_nominal = 2596.48883/hour, dp_nominal = 98575.5047, rise = 9.13149847,
    oneWay = true)
    annotation(Placement(transformation(origin = {70, 80},
      extent = {{-15, -15}, {15, 15}}, rotation = 90)));
  Vessels.OpenTank headTank(area = 12.5991, h_start = 3.84) "Full at 4 m"
    annotation(Placement(transformation(extent = {{100, 67}, {140, 107}})));
  Blocks.FirstOrder levelGauge(k = 100/4, lag = 6.41244, u_start = headTank.h_start)
    annotation(Placement(transformation(extent = {{200, 85}, {220, 105}})));
  Piping.Pipe downcomer(q_nominal = 2596.48883/hour, dp_nominal = 23708.9493, rise = 1.980912,
    oneWay = true)
    annotation(Placement(transformation(extent = {{155, 56}, {185, 86}})));
  Boundaries.Sink spinning
    annotation(Placement(transformation(extent = {{220, 61}, {200, 81}})));
  Piping.Junction junction5
    annotation(Placement(transformation(origin = {10, -25},
      extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Blocks.SecondOrder actuator5(wn = 0.194, zeta = 0.4237, u_start = th5_rest)
    annotation(Placement(transformation(extent = {{-210, -10}, {-190, 10}})));
  Valves.PowerLawValve valve5(Kvs = 100.786107/hour, exponent = 1.00471, oneWay = true,
    u_max = 200)
    annotation(Placement(transformation(extent = {{45, -40}, {75, -10}})));
  Sensors.FlowSensor flow5
    annotation(Placement(transformation(extent = {{95, -35}, {115, -15}})));
  Boundaries.PressureSource evaporator5
    annotation(Placement(transformation(extent = {{165, -40}, {135, -10}})));
  Blocks.SecondOrder vacuum5(wn = 0.0042, zeta = 0.8878, u_start = 1)
    annotation(Placement(transformation(extent = {{-210, -45}, {-190, -25}})));
  Blocks.Gain suction5(k = -1.00179e5, bias = 2.33646e5) "Pressure in the evaporator"
    annotation(Placement(transformation(extent = {{140, -72}, {160, -52}})));
  Blocks.SecondOrder actuator6(wn = 0.1913, zeta = 0.4001, u_start = th6_rest)
    annotation(Placement(transformation(extent = {{-210, -115}, {-190, -95}})));
  Valves.PowerLawValve valve6(Kvs = 105.958958/hour, exponent = 0.707873, oneWay = true,
    u_max = 200)
    annotation(Placement(transformation(extent = {{45, -145}, {75, -115}})));
  Sensors.FlowSensor flow6
    annotation(Placement(transformation(extent = {{95, -140}, {115, -120}})));
  Boundaries.PressureSource evaporator6
    annotation(Placement(transformation(extent = {{165, -145}, {135, -115}})));
  Blocks.SecondOrder vacuum6(wn = 0.0052, zeta = 0.9331, u_start = 1)
    annotation(Placement(transformation(extent = {{-210, -150}, {-190, -130}})));
  Blocks.Gain suction6(k = -0.770621e5, bias = 2.21348e5) "Pressure in the evaporator"
    annotation(Placement(transformation(extent = {{140, -177}, {160, -157}})));
equation
  connect(wa, drive.u)
    annotation(Line(points = {{-260, 130}, {-231, 130}}, color = {0, 0, 127}));
  connect(drive.y, commonSpeed.u[1])
    annotation(Line(points = {{-209, 130}, {-202, 130}, {-202, 99}, {-195, 99}},
      color = {0, 0, 127}));
  connect(wm, commonSpeed.u[2])
    annotation(Line(points = {{-260, 95}, {-228, 95}, {-228, 91}, {-195, 91}},
      color = {0, 0, 127}));
  connect(commonSpeed.y, pumps.speed)
    annotation(Line(points = {{-174, 95}, {-160, 95}, {-160, 65}}, color = {0, 0, 127}));
  connect(bottomTank.port, pumps.port_a)
    annotation(Line(points = {{-200, 50}, {-175, 50}}, color = {0, 100, 200}, thickness = 0.5));
  connect(pumps.port_b, pumpPressure.port_a)
    annotation(Line(points = {{-145, 50}, {-135, 50}}, color = {0, 100, 200}, thickness = 0.5));
  connect(pumpPressure.port_b, filter.port_a)
    annotation(Line(points = {{-115, 50}, {-105, 50}}, color = {0, 100, 200}, thickness = 0.5));
  connect(filter.port_b, filterPressure.port_a)
    annotation(Line(points = {{-75, 50}, {-65, 50}}, color = {0, 100, 200}, thickness = 0.5));
  connect(filterPressure.port_b, totalFlow.port_a)
    annotation(Line(points = {{-45, 50}, {-30, 50}}, color = {0, 100, 200}, thickness = 0.5));
  connect(totalFlow.port_b, junction4.port_a)
    annotation(Line(points = {{-10, 50}, {0, 50}}, color = {0, 100, 200}, thickness = 0.5));
  connect(junction4.port_b, riserFlow.port_a)
    annotation(Line(points = {{20, 50}, {30, 50}}, color = {0, 100, 200}, thickness = 0.5));
  connect(riserFlow.port_b, riser.port_a)
    annotation(Line(points = {{50, 50}, {70, 50}, {70, 65}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(riser.port_b, headTank.inlet)
    annotation(Line(points = {{70, 95}, {70, 120}, {112, 120}, {112, 107}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(headTank.port_b, downcomer.port_a)
    annotation(Line(points = {{140, 71}, {155, 71}}, color = {0, 100, 200}, thickness = 0.5));
  connect(downcomer.port_b, spinning.port)
    annotation(Line(points = {{185, 71}, {200, 71}}, color = {0, 100, 200}, thickness = 0.5));
  connect(junction4.port_c, junction5.port_a)
    annotation(Line(points = {{10, 40}, {10, -15}}, color = {0, 100, 200}, thickness = 0.5));
  connect(junction5.port_c, valve5.port_a)
    annotation(Line(points = {{20, -25}, {45, -25}}, color = {0, 100, 200}, thickness = 0.5));
  connect(junction5.port_b, valve6.port_a)
    annotation(Line(points = {{10, -35}, {10, -130}, {45, -130}},
      color = {0, 100, 200}, thickness = 0.5));
  connect(th5, actuator5.u)
    annotation(Line(points = {{-260, 0}, {-211, 0}}, color = {0, 0, 127}));
  connect(actuator5.y, valve5.u)
    annotation(Line(points = {{-189, 0}, {60, 0}, {60, -10}}, color = {0, 0, 127}));
  connect(valve5.port_b, flow5.port_a)
    annotation(Line(points = {{75, -25}, {95, -25}}, color = {0, 100, 200}, thickness = 0.5));
  connect(flow5.port_b, evaporator5.port)
    annotation(Line(points = {{115, -25}, {135, -25}}, color = {0, 100, 200}, thickness = 0.5));
  connect(V5, vacuum5.u)
    annotation(Line(points = {{-260, -35}, {-211, -35}}, color = {0, 0, 127}));
  connect(vacuum5.y, suction5.u)
    annotation(Line(points = {{-189, -35}, {-170, -35}, {-170, -62}, {139, -62}},
      color = {0, 0, 127}));
  connect(suction5.y, evaporator5.p)
    annotation(Line(points = {{161, -62}, {180, -62}, {180, -25}, {165, -25}},
      color = {0, 0, 127}));
  connect(flow5.y, Q5)
    annotation(Line(points = {{105, -14}, {105, 0}, {260, 0}}, color = {0, 0, 127}));
  connect(th6, actuator6.u)
    annotation(Line(points = {{-260, -105}, {-211, -105}}, color = {0, 0, 127}));
  connect(actuator6.y, valve6.u)
    annotation(Line(points = {{-189, -105}, {60, -105}, {60, -115}}, color = {0, 0, 127}));
  connect(valve6.port_b, flow6.port_a)
    annotation(Line(points = {{75, -130}, {95, -130}}, color = {0, 100, 200}, thickness = 0.5));
  connect(flow6.port_b, evaporator6.port)
    annotation(Line(points = {{115, -130}, {135, -130}}, color = {0, 100, 200}, thickness = 0.5));
  connect(V6, vacuum6.u)
    annotation(Line(points = {{-260, -140}, {-211, -140}}, color = {0, 0, 127}));
  connect(vacuum6.y, suction6.u)
    annotation(Line(points = {{-189, -140}, {-170, -140}, {-170, -167}, {139, -167}},
      color = {0, 0, 127}));
  connect(suction6.y, evaporator6.p)
    annotation(Line(points = {{161, -167}, {180, -167}, {180, -130}, {165, -130}},
      color = {0, 0, 127}));
  connect(flow6.y, Q6)
    annotation(Line(points = {{105, -119}, {105, -105}, {260, -105}}, color = {0, 0, 127}));
  connect(headTank.level, levelGauge.u)
    annotation(Line(points = {{142, 95}, {199, 95}}, color = {0, 0, 127}));
  connect(levelGauge.y, H)
    annotation(Line(points = {{221, 95}, {260, 95}}, color = {0, 0, 127}));
  connect(totalFlow.y, Q)
    annotation(Line(points = {{-20, 39}, {-20, -190}, {230, -190}, {230, -175},
      {260, -175}}, color = {0, 0, 127}));
  connect(riserFlow.y, Q4)
    annotation(Line(points = {{40, 39}, {40, 30}, {230, 30}, {230, 55}, {260, 55}},
      color = {0, 0, 127}));
  connect(pumpPressure.y, p2)
    annotation(Line(points = {{-125, 61}, {-125, 175}, {260, 175}}, color = {0, 0, 127}));
  connect(filterPressure.y, p3)
    annotation(Line(points = {{-55, 61}, {-55, 145}, {260, 145}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-280, -210}, {280, 200}})),
    experiment(StopTime = 600),
    Documentation(info = "<html>
<p>Two pumps, taken as one at their common speed, push the bath through a filter. It splits into a
riser to the head tank and the valves of two evaporators, whose vacuum helps to draw it in.</p>
<p>The structure follows Santjoko, Tamba and Sadiyoko, who publish no values for it. Those here
are assumed: they give <code>p3</code>, <code>H</code>, the flows and their static gains the
values that they have in <code>SpinbathIdentified</code>. For that, the tank drains only down to
49.5 %, and the valves follow their actuators when those overshoot 100 %.</p>
</html>"));
end SpinbathNetwork;
