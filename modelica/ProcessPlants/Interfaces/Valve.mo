within ProcessPlants.Interfaces;
partial model Valve "Control valve without its characteristic"
  extends Restriction;
  parameter SI.VolumeFlowRate Kvs(min = 0, displayUnit = "m3/h") = 1e-3
    "Flow of water through the open valve at a drop of 1 bar";
  parameter SI.Time lag(min = 0) = 0 "Time constant of the actuator"
    annotation(Dialog(group = "Actuator"));
  parameter SI.Time deadTime(min = 0) = 0 "Dead time of the actuator"
    annotation(Dialog(group = "Actuator"));
  parameter Real u_max(unit = "%", min = 0) = 100 "Position of the end stop"
    annotation(Dialog(group = "Actuator"));
  parameter Real u_start(unit = "%", min = 0) = 0 "Position at the start, if there is a lag"
    annotation(Dialog(group = "Actuator"));
  RealInput u(unit = "%") "Demanded position"
    annotation(Placement(transformation(origin = {0, 100},
      extent = {{-20, -20}, {20, 20}}, rotation = 270)));
  Blocks.FirstOrder actuator(lag = lag, hasLag = lag > 0, deadTime = deadTime, u_start = u_start)
    annotation(Placement(transformation(extent = {{-10, 40}, {10, 60}})));
  Real travel(unit = "1") "Position of the stem: 0 is shut, 1 is open";
protected
  Real capacity(unit = "1") "Share of Kvs at that position";
  constant Real kvToArea(unit = "s/m") = sqrt(1000/1e5) "For water at a drop of 1 bar";
equation
  actuator.u = min(max(u, 0), u_max);
  travel = actuator.y/100;
  Av = capacity*Kvs*kvToArea;
  dp_friction = dp;
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, 50}, {100, -50}, {100, 50}, {-100, -50}, {-100, 50}},
        lineColor = {0, 100, 200}, fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 0}, {0, 55}}),
      Polygon(points = {{-40, 55}, {-30, 75}, {0, 85}, {30, 75}, {40, 55}, {-40, 55}},
        fillColor = {215, 215, 215}, fillPattern = FillPattern.Solid),
      Text(extent = {{-160, -107}, {160, -63}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>The demand is limited to 0..<code>u_max</code>, and moves the stem through the lag and the dead
time of the actuator. Then</p>
<pre>
q = capacity*Kvs*sqrt(dp/(1 bar) * (1000 kg/m3)/rho)
</pre>
<p>Extend it, and give <code>capacity</code> as a function of <code>travel</code>.</p>
</html>"));
end Valve;
