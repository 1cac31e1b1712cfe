within ProcessPlants.Interfaces;
partial model Tank "Level and pressures of a tank that is open to the air"
  outer Liquid liquid;
  FluidPort inlet(final nSpecies = liquid.nSpecies) "Inlet above the surface"
    annotation(Placement(transformation(extent = {{-50, 90}, {-30, 110}})));
  FluidPort port_a(final nSpecies = liquid.nSpecies) "Connection at the bottom"
    annotation(Placement(transformation(extent = {{-110, -90}, {-90, -70}})));
  FluidPort port_b(final nSpecies = liquid.nSpecies) "Connection at the bottom"
    annotation(Placement(transformation(extent = {{90, -90}, {110, -70}})));
  RealOutput level(unit = "m") "Level, never below that of the empty tank"
    annotation(Placement(transformation(extent = {{100, 30}, {120, 50}})));
  SI.Length h(nominal = 0.1) "Level above the bottom ports";
protected
  constant Real narrowing = 1e5 "Cross-section of the tank over that of its emptying outlet";
  SI.Length h_empty "Level of the empty tank";
equation
  level = max(h, h_empty);
  inlet.p = p_ambient;
  // In an empty tank the surface sinks into the narrow outlet, until the suction stops the flow.
  port_a.p = p_ambient + liquid.rho*g_n*(level + narrowing*(h - level));
  port_b.p = port_a.p;
  assert(h > h_empty - 0.01, "A flow is forced out of an empty tank");
  assert(inlet.q > -1e-8, "Liquid is drawn from the inlet of a tank, which is above the surface");
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, -100}, {100, 100}}, pattern = LinePattern.None,
        fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{-100, -100}, {100, 40}}, pattern = LinePattern.None,
        fillColor = {170, 213, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-100, 100}, {-100, -100}, {100, -100}, {100, 100}}, thickness = 0.5),
      Text(extent = {{-55, 54}, {95, 86}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>The inlet is at the pressure of the atmosphere, and the bottom ports at</p>
<pre>
p = p_ambient + rho*g*h
</pre>
<p>When the tank runs empty, <code>h</code> goes 0.01 mm below the bottom for each metre of
suction, which stops whatever a pump or a falling pipe draws. Both bottom ports feel that suction,
so feed a tank that may run empty through <code>inlet</code>. A prescribed flow cannot be stopped,
and ends the simulation with a message.</p>
</html>"));
end Tank;
