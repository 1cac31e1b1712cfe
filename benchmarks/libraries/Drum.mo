model Drum "A drum of IF97 water between a feed and a valve"
  package Water = Modelica.Media.Water.StandardWater;
  inner Modelica.Fluid.System system(energyDynamics = Modelica.Fluid.Types.Dynamics.FixedInitial);
  Modelica.Fluid.Sources.MassFlowSource_T feed(
    redeclare package Medium = Water, m_flow = 1, T = 350, nPorts = 1);
  Modelica.Fluid.Vessels.ClosedVolume drum(
    redeclare package Medium = Water, V = 2, use_portsData = false, nPorts = 2,
    p_start = 5e5, T_start = 300);
  Modelica.Fluid.Valves.ValveLinear valve(
    redeclare package Medium = Water, dp_nominal = 4e5, m_flow_nominal = 1, opening = 1);
  Modelica.Fluid.Sources.Boundary_pT sink(redeclare package Medium = Water, p = 1e5, nPorts = 1);
  output Real T = drum.medium.T;
equation
  connect(feed.ports[1], drum.ports[1]);
  connect(drum.ports[2], valve.port_a);
  connect(valve.port_b, sink.ports[1]);
  annotation(experiment(StopTime = 1000));
end Drum;
