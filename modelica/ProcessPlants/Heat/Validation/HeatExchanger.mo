within ProcessPlants.Heat.Validation;
model HeatExchanger "Steady duties, counter-current and co-current"
  extends Interfaces.KnownAnswer(n = 2);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Boundaries.FixedFlow hot1(T = 350)
    annotation(Placement(transformation(extent = {{-95, 0}, {-75, 20}})));
  Boundaries.FixedFlow cold1(q = 2e-3, T = 290)
    annotation(Placement(transformation(extent = {{-75, 35}, {-55, 55}})));
  Heat.HeatExchanger counter(n = 4, UA = 8360, V1 = 2e-4, V2 = 2e-4, relativeCapacity = 0.5,
    hasSolute = false)
    annotation(Placement(transformation(extent = {{-60, -5}, {-30, 25}})));
  Boundaries.FixedFlow hot2(T = 350)
    annotation(Placement(transformation(extent = {{-5, 0}, {15, 20}})));
  Boundaries.FixedFlow cold2(T = 290)
    annotation(Placement(transformation(extent = {{15, 35}, {35, 55}})));
  Heat.HeatExchanger co(counterCurrent = false, n = 4, UA = 2090, V1 = 2e-4, V2 = 2e-4,
    hasSolute = false)
    annotation(Placement(transformation(extent = {{30, -5}, {60, 25}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{-95, -60}, {-75, -40}})));
equation
  connect(hot1.port, counter.port_a1)
    annotation(Line(points = {{-75, 10}, {-60, 10}}, color = {0, 100, 200}, thickness = 0.5));
  connect(cold1.port, counter.port_a2)
    annotation(Line(points = {{-55, 45}, {-45, 45}, {-45, 25}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(counter.port_b1, drain.port)
    annotation(Line(points = {{-30, 10}, {-15, 10}, {-15, -50}, {-75, -50}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(counter.port_b2, drain.port)
    annotation(Line(points = {{-45, -5}, {-45, -50}, {-75, -50}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(hot2.port, co.port_a1)
    annotation(Line(points = {{15, 10}, {30, 10}}, color = {0, 100, 200}, thickness = 0.5));
  connect(cold2.port, co.port_a2)
    annotation(Line(points = {{35, 45}, {45, 45}, {45, 25}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(co.port_b1, drain.port)
    annotation(Line(points = {{60, 10}, {80, 10}, {80, -50}, {-75, -50}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(co.port_b2, drain.port)
    annotation(Line(points = {{45, -5}, {45, -50}, {-75, -50}}, color = {0, 100, 200},
      thickness = 0.5));
  actual = if time < 4.25 then {0, 0} else {counter.Q_flow, co.Q_flow}/(4180*60);
  expected = if time < 4.25 then {0, 0} else {2/(1 + 2), (1 - (7/9)^4)/2};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The effectiveness is compared once it has settled. All four streams carry 4180 W/K.
Counter-current it is NTU/(1 + NTU). Co-current, the difference falls by (1 - NTU/n)/(1 + NTU/n) in
each cell.</p>
</html>"));
end HeatExchanger;
