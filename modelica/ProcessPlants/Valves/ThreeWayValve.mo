within ProcessPlants.Valves;
model ThreeWayValve "Valve that divides a flow, or mixes two"
  outer Liquid liquid;
  parameter SI.VolumeFlowRate Kvs(min = 0, displayUnit = "m3/h") = 1e-3
    "Flow of water through either open way at a drop of 1 bar";
  parameter SI.Time lag(min = 0) = 0 "Time constant of the actuator"
    annotation(Dialog(group = "Actuator"));
  parameter SI.Time deadTime(min = 0) = 0 "Dead time of the actuator"
    annotation(Dialog(group = "Actuator"));
  parameter Real u_start(unit = "%", min = 0) = 0 "Position at the start, if there is a lag"
    annotation(Dialog(group = "Actuator"));
  Interfaces.RealInput u(unit = "%") "Demanded position: 100 opens port_b, 0 opens port_c"
    annotation(Placement(transformation(origin = {0, 100}, extent = {{-20, -20}, {20, 20}},
      rotation = 270)));
  Interfaces.FluidPort port_a(final nSpecies = liquid.nSpecies) "The common port"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort port_b(final nSpecies = liquid.nSpecies) "The straight way"
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Interfaces.FluidPort port_c(final nSpecies = liquid.nSpecies) "The branch"
    annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  Blocks.FirstOrder actuator(lag = lag, hasLag = lag > 0, deadTime = deadTime, u_start = u_start)
    annotation(Placement(transformation(extent = {{-10, 40}, {10, 60}})));
  LinearValve straight(final Kvs = Kvs, final lag = 0, final deadTime = 0)
    annotation(Placement(transformation(extent = {{30, -10}, {50, 10}})));
  LinearValve branch(final Kvs = Kvs, final lag = 0, final deadTime = 0)
    annotation(Placement(transformation(origin = {0, -50}, extent = {{-10, -10}, {10, 10}},
      rotation = 270)));
equation
  actuator.u = min(max(u, 0), 100);
  branch.u = 100 - actuator.y;
  connect(actuator.y, straight.u)
    annotation(Line(points = {{11, 50}, {40, 50}, {40, 10}}, color = {0, 0, 127}));
  connect(port_a, straight.port_a)
    annotation(Line(points = {{-100, 0}, {30, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(straight.port_b, port_b)
    annotation(Line(points = {{50, 0}, {100, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(port_a, branch.port_a)
    annotation(Line(points = {{-100, 0}, {0, 0}, {0, -40}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(branch.port_b, port_c)
    annotation(Line(points = {{0, -60}, {0, -100}}, color = {0, 100, 200}, thickness = 0.5));
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, 50}, {100, -50}, {100, 50}, {-100, -50}, {-100, 50}},
        lineColor = {0, 100, 200}, fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Polygon(points = {{0, 0}, {50, -100}, {-50, -100}, {0, 0}}, lineColor = {0, 100, 200},
        fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 0}, {0, 55}}),
      Polygon(points = {{-40, 55}, {-30, 75}, {0, 85}, {30, 75}, {40, 55}, {-40, 55}},
        fillColor = {215, 215, 215}, fillPattern = FillPattern.Solid),
      Text(extent = {{50, 58}, {290, 102}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Two <code>LinearValve</code>s on one stem: the way to <code>port_b</code> has the capacity
<code>u/100</code>, and that to <code>port_c</code> the rest. With equal pressures at those two, a
position of 70 % sends 70 % of the flow through <code>port_b</code>. Each way may run in either
direction, so the valve also mixes.</p>
</html>"));
end ThreeWayValve;
