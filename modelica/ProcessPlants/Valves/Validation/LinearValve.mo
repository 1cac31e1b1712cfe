within ProcessPlants.Valves.Validation;
model LinearValve "A valve with an actuator follows a step"
  extends Interfaces.KnownAnswer;
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedPressure supply(p = p_ambient + 4e5)
    annotation(Placement(transformation(extent = {{-60, -10}, {-40, 10}})));
  Valves.LinearValve valve(Kvs = 0.5, u_start = 20, lag = 2, deadTime = 1)
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{60, -10}, {40, 10}})));
equation
  valve.u = 150;
  connect(supply.port, valve.port_a)
    annotation(Line(points = {{-40, 0}, {-10, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(valve.port_b, drain.port)
    annotation(Line(points = {{10, 0}, {40, 0}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {valve.q};
  expected = {1 - 0.8*exp(-max(time - 1, 0)/2)};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>At a drop of 4 bar the open valve passes twice its <code>Kvs</code>, 1 m3/s. The demand of 150
% counts as 100 %.</p>
</html>"));
end LinearValve;
