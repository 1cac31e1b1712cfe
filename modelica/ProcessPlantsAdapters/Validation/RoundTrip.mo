within ProcessPlantsAdapters.Validation;
model RoundTrip "Liquid runs into a volume of the standard library, and comes back"
  extends ProcessPlants.Interfaces.KnownAnswer(n = 5);
  package Water = Modelica.Media.Water.ConstantPropertyLiquidWater(
    extraPropertiesNames = {"solute", "species"}, C_nominal = {1e-3, 1e-3});
  inner ProcessPlants.Liquid liquid(rho = 995.586, cp = 4184, nSpecies = 1)
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  inner Modelica.Fluid.System system(
    energyDynamics = Modelica.Fluid.Types.Dynamics.FixedInitial)
    annotation(Placement(transformation(extent = {{-60, 70}, {-40, 90}})));
  Modelica.Blocks.Sources.Step turning(offset = 1e-3, height = -2e-3, startTime = 4.25)
    annotation(Placement(transformation(extent = {{-95, 30}, {-75, 50}})));
  SignalFromStandard demand
    annotation(Placement(transformation(extent = {{-65, 30}, {-45, 50}})));
  ProcessPlants.Boundaries.FlowSource feed(T = 350, c = 10, species = {20})
    annotation(Placement(transformation(extent = {{-80, -10}, {-60, 10}})));
  ProcessPlants.Sensors.TemperatureSensor thermometer
    annotation(Placement(transformation(extent = {{-50, -10}, {-30, 10}})));
  SignalToStandard reading
    annotation(Placement(transformation(extent = {{-20, 15}, {0, 35}})));
  FluidAdapter adapter(redeclare package Medium = Water)
    annotation(Placement(transformation(extent = {{-20, -10}, {0, 10}})));
  Modelica.Fluid.Vessels.ClosedVolume volume(redeclare package Medium = Water, V = 2e-3,
    use_portsData = false, nPorts = 2, T_start = 300)
    annotation(Placement(transformation(extent = {{20, 10}, {40, 30}})));
  Modelica.Fluid.Sources.Boundary_pT pool(redeclare package Medium = Water, T = 300, nPorts = 1)
    annotation(Placement(transformation(extent = {{80, -10}, {60, 10}})));
  ProcessPlants.Vessels.MixingTank tank(area = 1e-3, T_start = 350)
    annotation(Placement(transformation(extent = {{-80, -60}, {-40, -20}})));
  HeatAdapter wall
    annotation(Placement(transformation(extent = {{-20, -85}, {0, -65}})));
  Modelica.Thermal.HeatTransfer.Sources.FixedHeatFlow cooler(Q_flow = -995.586*4.184)
    annotation(Placement(transformation(extent = {{40, -85}, {20, -65}})));
protected
  Real share = (1 - exp(-0.5*min(time, 4.25)))*exp(-0.5*max(time - 4.25, 0))
    "Of the feed in the volume";
equation
  connect(turning.y, demand.u)
    annotation(Line(points = {{-74, 40}, {-66, 40}}, color = {0, 0, 127}));
  connect(demand.y, feed.q)
    annotation(Line(points = {{-44, 40}, {-35, 40}, {-35, 20}, {-90, 20}, {-90, 0}, {-80, 0}},
      color = {0, 0, 127}));
  connect(feed.port, thermometer.port_a)
    annotation(Line(points = {{-60, 0}, {-50, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(thermometer.port_b, adapter.port)
    annotation(Line(points = {{-30, 0}, {-20, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(thermometer.y, reading.u)
    annotation(Line(points = {{-40, 11}, {-40, 15}, {-28, 15}, {-28, 25}, {-21, 25}},
      color = {0, 0, 127}));
  connect(adapter.standard, volume.ports[1])
    annotation(Line(points = {{0, 0}, {29, 0}, {29, 10}}, color = {0, 127, 255}));
  connect(volume.ports[2], pool.ports[1])
    annotation(Line(points = {{31, 10}, {31, 0}, {60, 0}}, color = {0, 127, 255}));
  connect(tank.heatPort, wall.port)
    annotation(Line(points = {{-60, -60}, {-60, -75}, {-20, -75}}, color = {191, 0, 0}));
  connect(wall.standard, cooler.port)
    annotation(Line(points = {{0, -75}, {20, -75}}, color = {191, 0, 0}));
  actual = {volume.medium.T, reading.y, adapter.port.c, adapter.port.species[1], tank.T};
  expected = {300 + 50*share, if time < 4.25 then 350 else 300 + 50*share, 10*share, 20*share,
    350 - time};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The volume is a lag of 2 s in either direction. Beside it, a tank is cooled by 1 K/s.</p>
</html>"));
end RoundTrip;
