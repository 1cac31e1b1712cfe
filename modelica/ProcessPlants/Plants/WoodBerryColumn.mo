within ProcessPlants.Plants;
model WoodBerryColumn "Distillation of methanol and water, the benchmark of Wood and Berry"
  extends Interfaces.Plant;
  Interfaces.RealInput R(start = 0) "Change of the reflux, in lb/min"
    annotation(Placement(transformation(extent = {{-100, 50}, {-80, 70}}),
      iconTransformation(extent = {{-120, 40}, {-100, 60}})));
  Interfaces.RealInput S(start = 0) "Change of the steam flow, in lb/min"
    annotation(Placement(transformation(extent = {{-100, -70}, {-80, -50}}),
      iconTransformation(extent = {{-120, -60}, {-100, -40}})));
  Interfaces.RealOutput xD "Change of the methanol at the top, in percent"
    annotation(Placement(transformation(extent = {{80, 30}, {100, 50}}),
      iconTransformation(extent = {{100, 40}, {120, 60}})));
  Interfaces.RealOutput xB "Change of the methanol at the bottom, in percent"
    annotation(Placement(transformation(extent = {{80, -50}, {100, -30}}),
      iconTransformation(extent = {{100, -60}, {120, -40}})));
  Blocks.FirstOrder topByReflux(k = 12.8, lag = 16.7*60, deadTime = 60, hasDeadTime = true)
    annotation(Placement(transformation(extent = {{-20, 50}, {0, 70}})));
  Blocks.FirstOrder topBySteam(k = -18.9, lag = 21*60, deadTime = 180, hasDeadTime = true)
    annotation(Placement(transformation(extent = {{-20, 10}, {0, 30}})));
  Blocks.FirstOrder bottomByReflux(k = 6.6, lag = 10.9*60, deadTime = 420, hasDeadTime = true)
    annotation(Placement(transformation(extent = {{-20, -30}, {0, -10}})));
  Blocks.FirstOrder bottomBySteam(k = -19.4, lag = 14.4*60, deadTime = 180, hasDeadTime = true)
    annotation(Placement(transformation(extent = {{-20, -70}, {0, -50}})));
  Blocks.Sum top
    annotation(Placement(transformation(extent = {{40, 30}, {60, 50}})));
  Blocks.Sum bottom
    annotation(Placement(transformation(extent = {{40, -50}, {60, -30}})));
equation
  connect(R, topByReflux.u)
    annotation(Line(points = {{-90, 60}, {-21, 60}}, color = {0, 0, 127}));
  connect(R, bottomByReflux.u)
    annotation(Line(points = {{-90, 60}, {-60, 60}, {-60, -20}, {-21, -20}}, color = {0, 0, 127}));
  connect(S, topBySteam.u)
    annotation(Line(points = {{-90, -60}, {-40, -60}, {-40, 20}, {-21, 20}}, color = {0, 0, 127}));
  connect(S, bottomBySteam.u)
    annotation(Line(points = {{-90, -60}, {-21, -60}}, color = {0, 0, 127}));
  connect(topByReflux.y, top.u[1])
    annotation(Line(points = {{1, 60}, {20, 60}, {20, 44}, {40, 44}}, color = {0, 0, 127}));
  connect(topBySteam.y, top.u[2])
    annotation(Line(points = {{1, 20}, {20, 20}, {20, 36}, {40, 36}}, color = {0, 0, 127}));
  connect(bottomByReflux.y, bottom.u[1])
    annotation(Line(points = {{1, -20}, {20, -20}, {20, -36}, {40, -36}}, color = {0, 0, 127}));
  connect(bottomBySteam.y, bottom.u[2])
    annotation(Line(points = {{1, -60}, {20, -60}, {20, -44}, {40, -44}}, color = {0, 0, 127}));
  connect(top.y, xD)
    annotation(Line(points = {{61, 40}, {90, 40}}, color = {0, 0, 127}));
  connect(bottom.y, xB)
    annotation(Line(points = {{61, -40}, {90, -40}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-110, -80}, {110, 80}})),
    experiment(StopTime = 9000),
    Documentation(info = "<html>
<p>Four lags with dead times, fitted to a pilot column. All signals are changes from its operating
point, as plain numbers in the paper's units. Times are in seconds, where the paper has minutes.</p>
<p>After R. K. Wood and M. W. Berry, Terminal composition control of a binary distillation column,
Chem. Eng. Sci. 28 (1973) 1707-1717.</p>
</html>"));
end WoodBerryColumn;
