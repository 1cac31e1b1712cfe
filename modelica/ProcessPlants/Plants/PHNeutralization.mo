within ProcessPlants.Plants;
model PHNeutralization "Neutralisation of a buffered acid, the benchmark of Henson and Seborg"
  extends Interfaces.Plant;
  parameter SI.Height h_start(displayUnit = "cm") = 0.14 "Level at the start";
  parameter SI.Concentration species_start[3] =
    {16.6*3, 0.55*30 + 15.6*3.05, 0.55*30 + 15.6*0.05}/32.75
    "Nitrate, sodium and carbonate at the start; the default is the mixture of the feeds";
  Interfaces.RealInput q1(unit = "m3/s", displayUnit = "ml/s", min = 0, nominal = 1e-5,
    start = 16.6e-6) "Flow of acid"
    annotation(Placement(transformation(extent = {{-130, 70}, {-110, 90}}),
      iconTransformation(extent = {{-120, 50}, {-100, 70}})));
  Interfaces.RealInput q2(unit = "m3/s", displayUnit = "ml/s", min = 0, nominal = 1e-5,
    start = 0.55e-6) "Flow of buffer"
    annotation(Placement(transformation(extent = {{-130, 35}, {-110, 55}}),
      iconTransformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput q3(unit = "m3/s", displayUnit = "ml/s", min = 0, nominal = 1e-5,
    start = 15.6e-6) "Flow of base"
    annotation(Placement(transformation(extent = {{-130, 0}, {-110, 20}}),
      iconTransformation(extent = {{-120, -70}, {-100, -50}})));
  Interfaces.RealOutput pH(unit = "1") "pH in the tank"
    annotation(Placement(transformation(extent = {{120, 30}, {140, 50}}),
      iconTransformation(extent = {{100, 40}, {120, 60}})));
  Interfaces.RealOutput h(unit = "m", displayUnit = "cm") "Level"
    annotation(Placement(transformation(extent = {{120, -28}, {140, -8}}),
      iconTransformation(extent = {{100, -60}, {120, -40}})));
  SI.Concentration Wa(displayUnit = "mol/l") = tank.species[1] - tank.species[2]
    "Reaction invariant of the charge";
  SI.Concentration Wb(displayUnit = "mol/l") = tank.species[3] "The same of the carbonate";
  inner Liquid liquid(nSpecies = 3) "With nitrate, sodium and carbonate"
    annotation(Placement(transformation(extent = {{-120, -70}, {-100, -50}})));
  Boundaries.FlowSource acid(species = {3, 0, 0}) "HNO3"
    annotation(Placement(transformation(extent = {{-80, 70}, {-60, 90}})));
  Boundaries.FlowSource buffer(species = {0, 30, 30}) "NaHCO3"
    annotation(Placement(transformation(extent = {{-80, 35}, {-60, 55}})));
  Boundaries.FlowSource base(species = {0, 3.05, 0.05}) "NaOH, with a little NaHCO3"
    annotation(Placement(transformation(extent = {{-80, 0}, {-60, 20}})));
  Vessels.MixingTank tank(area = 207e-4, h_start = h_start, hasSolute = false,
    species_start = species_start)
    annotation(Placement(transformation(extent = {{-30, -60}, {30, 0}})));
  Piping.PowerLawPipe outlet(q_nominal = 32.75e-6, dp_nominal = 2501.55, exponent = 0.607,
    rise = -0.115) "It passes the three feeds at a level of 14 cm"
    annotation(Placement(transformation(extent = {{50, -69}, {80, -39}})));
  Boundaries.Sink drain
    annotation(Placement(transformation(extent = {{120, -64}, {100, -44}})));
  Sensors.PHMeter meter(charges = {-1, 1, 0}, pKa = [99, 99; 99, 99; 6.35, 10.25])
    annotation(Placement(transformation(extent = {{55, 30}, {75, 50}})));
equation
  connect(q1, acid.q)
    annotation(Line(points = {{-120, 80}, {-80, 80}}, color = {0, 0, 127}));
  connect(q2, buffer.q)
    annotation(Line(points = {{-120, 45}, {-80, 45}}, color = {0, 0, 127}));
  connect(q3, base.q)
    annotation(Line(points = {{-120, 10}, {-80, 10}}, color = {0, 0, 127}));
  connect(acid.port, tank.inlet)
    annotation(Line(points = {{-60, 80}, {-12, 80}, {-12, 0}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(buffer.port, tank.inlet)
    annotation(Line(points = {{-60, 45}, {-12, 45}, {-12, 0}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(base.port, tank.inlet)
    annotation(Line(points = {{-60, 10}, {-12, 10}, {-12, 0}}, color = {0, 100, 200},
      thickness = 0.5));
  connect(tank.port_b, outlet.port_a)
    annotation(Line(points = {{30, -54}, {50, -54}}, color = {0, 100, 200}, thickness = 0.5));
  connect(outlet.port_b, drain.port)
    annotation(Line(points = {{80, -54}, {100, -54}}, color = {0, 100, 200}, thickness = 0.5));
  connect(tank.concentrations, meter.u)
    annotation(Line(points = {{18, 3}, {18, 40}, {54, 40}}, color = {0, 0, 127}));
  connect(meter.y, pH)
    annotation(Line(points = {{76, 40}, {130, 40}}, color = {0, 0, 127}));
  connect(tank.level, h)
    annotation(Line(points = {{33, -18}, {130, -18}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-145, -80}, {155, 105}})),
    experiment(StopTime = 1800),
    Documentation(info = "<html>
<p>The base flow <code>q3</code> is manipulated to control the pH. Its gain changes many times over
with the pH and with the buffer flow <code>q2</code>. The plant starts at rest.</p>
<p>After M. A. Henson and D. E. Seborg, Nonlinear Process Control, Prentice-Hall 1997, 207-210, with
the data that Princeton Satellite Systems' model of it gives. They write the balances in the
invariants <code>Wa</code> and <code>Wb</code>. The lags and the dead time of the instruments are
left out.</p>
</html>"));
end PHNeutralization;
