within ProcessPlants.Plants;
model ThreeTankFOPDT "First order plus dead time, fitted to the three tanks"
  extends Interfaces.Plant;
  parameter Real gain(unit = "s/m2") = 591 "Static gain from flow to level";
  parameter SI.Time lag(min = 1e-6) = 36.79 "Time constant";
  parameter SI.Time deadTime(min = 1e-3) = 5 "Dead time";
  Interfaces.RealInput q1(unit = "m3/s", displayUnit = "cm3/s", nominal = 1e-4, start = q_rest)
    "Inflow to tank 1"
    annotation(Placement(transformation(extent = {{-100, -10}, {-80, 10}}),
      iconTransformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput h3(unit = "m", displayUnit = "cm") "Level of tank 3"
    annotation(Placement(transformation(extent = {{80, -10}, {100, 10}}),
      iconTransformation(extent = {{100, -10}, {120, 10}})));
  Blocks.Gain deviation(k = gain, bias = -gain*q_rest)
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Blocks.FirstOrder response(lag = lag, deadTime = deadTime, hasDeadTime = true,
    x(nominal = 0.01))
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Blocks.Gain absolute(bias = h_rest)
    annotation(Placement(transformation(extent = {{40, -10}, {60, 10}})));
protected
  constant SI.Length h_rest = 0.05;
  constant SI.VolumeFlowRate q_rest = 0.45*3.8e-4*sqrt(2*g_n*h_rest) "As in ThreeTank";
equation
  connect(q1, deviation.u)
    annotation(Line(points = {{-90, 0}, {-61, 0}}, color = {0, 0, 127}));
  connect(deviation.y, response.u)
    annotation(Line(points = {{-39, 0}, {-11, 0}}, color = {0, 0, 127}));
  connect(response.y, absolute.u)
    annotation(Line(points = {{11, 0}, {39, 0}}, color = {0, 0, 127}));
  connect(absolute.y, h3)
    annotation(Line(points = {{61, 0}, {90, 0}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-110, -40}, {110, 40}})),
    experiment(StopTime = 500),
    Documentation(info = "<html>
<p>The linear model for which Senthilkumar and Angeline Vijula designed their controllers.
<code>q1</code> and <code>h3</code> are absolute values with the operating point of
<code>ThreeTank</code>, so the one plant can replace the other.</p>
</html>"));
end ThreeTankFOPDT;
