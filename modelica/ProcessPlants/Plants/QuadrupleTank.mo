within ProcessPlants.Plants;
model QuadrupleTank "Four tanks with a zero that the valves move, the benchmark of Johansson"
  extends Interfaces.Plant;
  parameter Real gamma1(unit = "1", min = 0, max = 1) = 0.7 "Share of pump 1 that goes to tank 1";
  parameter Real gamma2(unit = "1", min = 0, max = 1) = 0.6 "Share of pump 2 that goes to tank 2";
  parameter Real k1(unit = "m3/(s.V)", min = 0) = 3.33e-6 "Flow of pump 1 per volt";
  parameter Real k2(unit = "m3/(s.V)", min = 0) = 3.35e-6 "Flow of pump 2 per volt";
  parameter SI.Height h_start[4](each displayUnit = "cm") = {0.124, 0.127, 0.018, 0.014}
    "Levels at the start";
  Interfaces.RealInput v1(unit = "V", min = 0, start = 3) "Voltage of pump 1"
    annotation(Placement(transformation(extent = {{-220, -90}, {-200, -70}}),
      iconTransformation(extent = {{-120, 40}, {-100, 60}})));
  Interfaces.RealInput v2(unit = "V", min = 0, start = 3) "Voltage of pump 2"
    annotation(Placement(transformation(extent = {{220, -90}, {200, -70}}),
      iconTransformation(extent = {{-120, -60}, {-100, -40}})));
  Interfaces.RealOutput h1(unit = "m", displayUnit = "cm") "Level of tank 1, below tank 3"
    annotation(Placement(transformation(extent = {{-30, -42}, {-10, -22}}),
      iconTransformation(extent = {{100, 65}, {120, 85}})));
  Interfaces.RealOutput h2(unit = "m", displayUnit = "cm") "Level of tank 2, below tank 4"
    annotation(Placement(transformation(extent = {{90, -42}, {110, -22}}),
      iconTransformation(extent = {{100, 15}, {120, 35}})));
  Interfaces.RealOutput h3(unit = "m", displayUnit = "cm") "Level of tank 3"
    annotation(Placement(transformation(extent = {{-30, 58}, {-10, 78}}),
      iconTransformation(extent = {{100, -35}, {120, -15}})));
  Interfaces.RealOutput h4(unit = "m", displayUnit = "cm") "Level of tank 4"
    annotation(Placement(transformation(extent = {{90, 58}, {110, 78}}),
      iconTransformation(extent = {{100, -85}, {120, -65}})));
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-210, 90}, {-190, 110}})));
  Blocks.Gain drive1(k = k1)
    annotation(Placement(transformation(extent = {{-185, -90}, {-165, -70}})));
  Blocks.Gain drive2(k = k2)
    annotation(Placement(transformation(extent = {{185, -90}, {165, -70}})));
  Boundaries.FlowSource pump1
    annotation(Placement(transformation(extent = {{-155, -90}, {-135, -70}})));
  Boundaries.FlowSource pump2
    annotation(Placement(transformation(extent = {{155, -90}, {135, -70}})));
  Blocks.Constant setting1(k = 100*(1 - gamma1))
    annotation(Placement(transformation(extent = {{-185, -10}, {-165, 10}})));
  Blocks.Constant setting2(k = 100*(1 - gamma2))
    annotation(Placement(transformation(extent = {{185, -10}, {165, 10}})));
  Valves.ThreeWayValve valve1
    annotation(Placement(transformation(origin = {-125, 0}, extent = {{-12, -12}, {12, 12}},
      rotation = 90)));
  Valves.ThreeWayValve valve2
    annotation(Placement(transformation(origin = {125, 0}, extent = {{12, -12}, {-12, 12}},
      rotation = 270)));
  Vessels.OpenTank tank1(area = 28e-4, h_start = h_start[1])
    annotation(Placement(transformation(extent = {{-80, -60}, {-40, -20}})));
  Vessels.OpenTank tank2(area = 32e-4, h_start = h_start[2])
    annotation(Placement(transformation(extent = {{40, -60}, {80, -20}})));
  Vessels.OpenTank tank3(area = 28e-4, h_start = h_start[3])
    annotation(Placement(transformation(extent = {{-80, 40}, {-40, 80}})));
  Vessels.OpenTank tank4(area = 32e-4, h_start = h_start[4])
    annotation(Placement(transformation(extent = {{40, 40}, {80, 80}})));
  Piping.Orifice outlet1(area = 0.071e-4, Cd = 1)
    annotation(Placement(transformation(origin = {-30, -80}, extent = {{-10, -10}, {10, 10}},
      rotation = 270)));
  Piping.Orifice outlet2(area = 0.057e-4, Cd = 1)
    annotation(Placement(transformation(origin = {30, -80}, extent = {{10, -10}, {-10, 10}},
      rotation = 90)));
  Piping.Orifice outlet3(area = 0.071e-4, Cd = 1)
    annotation(Placement(transformation(origin = {-30, 22}, extent = {{-10, -10}, {10, 10}},
      rotation = 270)));
  Piping.Orifice outlet4(area = 0.057e-4, Cd = 1)
    annotation(Placement(transformation(origin = {30, 22}, extent = {{10, -10}, {-10, 10}},
      rotation = 90)));
  Boundaries.Sink sump
    annotation(Placement(transformation(extent = {{-70, -120}, {-50, -100}})));
equation
  connect(v1, drive1.u)
    annotation(Line(points = {{-210, -80}, {-186, -80}}, color = {0, 0, 127}));
  connect(v2, drive2.u)
    annotation(Line(points = {{210, -80}, {186, -80}}, color = {0, 0, 127}));
  connect(drive1.y, pump1.q)
    annotation(Line(points = {{-164, -80}, {-155, -80}}, color = {0, 0, 127}));
  connect(drive2.y, pump2.q)
    annotation(Line(points = {{164, -80}, {155, -80}}, color = {0, 0, 127}));
  connect(setting1.y, valve1.u)
    annotation(Line(points = {{-164, 0}, {-137, 0}}, color = {0, 0, 127}));
  connect(setting2.y, valve2.u)
    annotation(Line(points = {{164, 0}, {137, 0}}, color = {0, 0, 127}));
  connect(pump1.port, valve1.port_a)
    annotation(Line(points = {{-135, -80}, {-125, -80}, {-125, -12}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(pump2.port, valve2.port_a)
    annotation(Line(points = {{135, -80}, {125, -80}, {125, -12}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(valve1.port_c, tank1.inlet)
    annotation(Line(points = {{-113, 0}, {-68, 0}, {-68, -20}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(valve2.port_c, tank2.inlet)
    annotation(Line(points = {{113, 0}, {52, 0}, {52, -20}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(valve1.port_b, tank4.inlet)
    annotation(Line(points = {{-125, 12}, {-125, 110}, {52, 110}, {52, 80}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(valve2.port_b, tank3.inlet)
    annotation(Line(points = {{125, 12}, {125, 95}, {-68, 95}, {-68, 80}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tank3.port_b, outlet3.port_a)
    annotation(Line(points = {{-40, 44}, {-30, 44}, {-30, 32}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tank4.port_a, outlet4.port_a)
    annotation(Line(points = {{40, 44}, {30, 44}, {30, 32}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(outlet3.port_b, tank1.inlet)
    annotation(Line(points = {{-30, 12}, {-30, 0}, {-68, 0}, {-68, -20}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(outlet4.port_b, tank2.inlet)
    annotation(Line(points = {{30, 12}, {30, 0}, {52, 0}, {52, -20}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tank1.port_b, outlet1.port_a)
    annotation(Line(points = {{-40, -56}, {-30, -56}, {-30, -70}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tank2.port_a, outlet2.port_a)
    annotation(Line(points = {{40, -56}, {30, -56}, {30, -70}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(outlet1.port_b, sump.port)
    annotation(Line(points = {{-30, -90}, {-30, -110}, {-50, -110}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(outlet2.port_b, sump.port)
    annotation(Line(points = {{30, -90}, {30, -110}, {-50, -110}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tank1.level, h1)
    annotation(Line(points = {{-38, -32}, {-20, -32}}, color = {0, 0, 127}));
  connect(tank2.level, h2)
    annotation(Line(points = {{82, -32}, {100, -32}}, color = {0, 0, 127}));
  connect(tank3.level, h3)
    annotation(Line(points = {{-38, 68}, {-20, 68}}, color = {0, 0, 127}));
  connect(tank4.level, h4)
    annotation(Line(points = {{82, 68}, {100, 68}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-230, -135}, {230, 125}})),
    experiment(StopTime = 1000),
    Documentation(info = "<html>
<p>Each pump feeds one lower tank, and the upper tank on the other side. The voltages are
manipulated to control <code>h1</code> and <code>h2</code>. If <code>gamma1 + gamma2</code> is below
1, the plant has a zero in the right half-plane.</p>
<p>It starts at the paper's minimum-phase levels, which are within 2 mm of rest. The other setting
is <code>gamma1 = 0.43</code>, <code>gamma2 = 0.34</code>, <code>k1 = 3.14e-6</code>,
<code>k2 = 3.29e-6</code>, 3.15 V, and levels of 12.6, 13.0, 4.8 and 4.9 cm.</p>
<p>After K. H. Johansson, The Quadruple-Tank Process: A Multivariable Laboratory Process with an
Adjustable Zero, IEEE Trans. Control Systems Technology 8 (2000) 456-465. His sensors give 0.5 V/cm;
here the outputs are the levels.</p>
</html>"));
end QuadrupleTank;
