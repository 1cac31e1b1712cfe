within ProcessPlants.Plants;
model VanDeVusse "Cyclopentenol by the van de Vusse reactions, the benchmark of Klatt and Engell"
  extends Interfaces.Plant;
  parameter SI.Concentration cA_start(min = 0, displayUnit = "mol/l") = 2140.2105301746
    "Cyclopentadiene at the start";
  parameter SI.Concentration cB_start(min = 0, displayUnit = "mol/l") = 1090.3043613077
    "Cyclopentenol at the start";
  parameter SI.Temperature T_start = 387.3410844208 "Temperature of the reactor at the start";
  parameter SI.Temperature TK_start = 386.0565929105 "Temperature of the jacket at the start";
  Interfaces.RealInput F(unit = "1/s", displayUnit = "1/h", min = 0, nominal = 0.004,
    start = 14.19/hour) "Feed flow over the volume of the reactor"
    annotation(Placement(transformation(extent = {{-160, 40}, {-140, 60}}),
      iconTransformation(extent = {{-120, 65}, {-100, 85}})));
  Interfaces.RealInput QK(unit = "W", displayUnit = "kJ/h", nominal = 1000, start = -1113.5e3/hour)
    "Heat given to the jacket; negative, since it is removed"
    annotation(Placement(transformation(extent = {{-160, -70}, {-140, -50}}),
      iconTransformation(extent = {{-120, 15}, {-100, 35}})));
  Interfaces.RealInput cA0(unit = "mol/m3", displayUnit = "mol/l", nominal = 1000, start = 5100)
    "Cyclopentadiene in the feed"
    annotation(Placement(transformation(extent = {{-160, -40}, {-140, -20}}),
      iconTransformation(extent = {{-120, -35}, {-100, -15}})));
  Interfaces.RealInput T0(unit = "K", displayUnit = "degC", start = 378.05)
    "Temperature of the feed"
    annotation(Placement(transformation(extent = {{-160, 12}, {-140, 32}}),
      iconTransformation(extent = {{-120, -85}, {-100, -65}})));
  Interfaces.RealOutput cA(unit = "mol/m3", displayUnit = "mol/l") "Cyclopentadiene"
    annotation(Placement(transformation(extent = {{120, 90}, {140, 110}}),
      iconTransformation(extent = {{100, 65}, {120, 85}})));
  Interfaces.RealOutput cB(unit = "mol/m3", displayUnit = "mol/l") "Cyclopentenol, the product"
    annotation(Placement(transformation(extent = {{120, 70}, {140, 90}}),
      iconTransformation(extent = {{100, 15}, {120, 35}})));
  Interfaces.RealOutput T(unit = "K", displayUnit = "degC") "Temperature of the reactor"
    annotation(Placement(transformation(extent = {{120, 33}, {140, 53}}),
      iconTransformation(extent = {{100, -35}, {120, -15}})));
  Interfaces.RealOutput TK(unit = "K", displayUnit = "degC") "Temperature of the jacket"
    annotation(Placement(transformation(extent = {{120, -70}, {140, -50}}),
      iconTransformation(extent = {{100, -85}, {120, -65}})));
  Real yieldB(unit = "1") = cB/max(cA0, 1e-9) "Product per reactant fed";
  SI.MolarFlowRate production = reactor.q*cB "Product that leaves";
  inner Liquid liquid(rho = 934.2, cp = 3010, nSpecies = 2)
    annotation(Placement(transformation(extent = {{-150, 90}, {-130, 110}})));
  Blocks.Gain toFlow(k = reactor.V)
    annotation(Placement(transformation(extent = {{-120, 40}, {-100, 60}})));
  Blocks.Constant none(k = 0)
    annotation(Placement(transformation(extent = {{-120, -15}, {-100, 5}})));
  Boundaries.Feed feed
    annotation(Placement(transformation(extent = {{-70, 7}, {-40, 37}})));
  Vessels.NetworkReactor reactor(V = 0.01, hasSolute = false,
    stoichiometry = [-1, 1; 0, -1; -1, 0], orders = [1, 0; 0, 1; 2, 0],
    k0 = {1.287e12/3600, 1.287e12/3600, 9.043e6/3600}, T_activation = {9758.3, 9758.3, 8560},
    Hr = {-4200, 11000, 41850}, T_start = T_start, species_start = {cA_start, cB_start},
    species(each nominal = 1000))
    annotation(Placement(transformation(extent = {{-10, 10}, {50, 70}})));
  Heat.ClosedJacket jacket(m = 5, cp = 2000, UA = 240.8, T_start = TK_start)
    annotation(Placement(transformation(extent = {{0, -80}, {40, -40}})));
  Boundaries.Sink product
    annotation(Placement(transformation(extent = {{100, 12}, {80, 32}})));
equation
  connect(F, toFlow.u)
    annotation(Line(points = {{-150, 50}, {-121, 50}}, color = {0, 0, 127}));
  connect(toFlow.y, feed.q)
    annotation(Line(points = {{-99, 50}, {-85, 50}, {-85, 31}, {-70, 31}}, color = {0, 0, 127}));
  connect(T0, feed.T)
    annotation(Line(points = {{-150, 22}, {-70, 22}}, color = {0, 0, 127}));
  connect(none.y, feed.c)
    annotation(Line(points = {{-99, -5}, {-85, -5}, {-85, 13}, {-70, 13}}, color = {0, 0, 127}));
  connect(cA0, feed.species[1])
    annotation(Line(points = {{-150, -30}, {-55, -30}, {-55, 7}}, color = {0, 0, 127}));
  connect(none.y, feed.species[2])
    annotation(Line(points = {{-99, -5}, {-55, -5}, {-55, 7}}, color = {0, 0, 127}));
  connect(feed.port, reactor.port_a)
    annotation(Line(points = {{-40, 22}, {-10, 22}}, color = {0, 100, 200}, thickness = 0.5));
  connect(reactor.port_b, product.port)
    annotation(Line(points = {{50, 22}, {80, 22}}, color = {0, 100, 200}, thickness = 0.5));
  connect(jacket.wall, reactor.heatPort)
    annotation(Line(points = {{20, -40}, {20, 10}}, color = {191, 0, 0}));
  connect(QK, jacket.duty)
    annotation(Line(points = {{-150, -60}, {-2, -60}}, color = {0, 0, 127}));
  connect(reactor.concentrations[1], cA)
    annotation(Line(points = {{38, 73}, {38, 100}, {130, 100}}, color = {0, 0, 127}));
  connect(reactor.concentrations[2], cB)
    annotation(Line(points = {{38, 73}, {38, 80}, {130, 80}}, color = {0, 0, 127}));
  connect(reactor.temperature, T)
    annotation(Line(points = {{53, 43}, {130, 43}}, color = {0, 0, 127}));
  connect(jacket.temperature, TK)
    annotation(Line(points = {{42, -60}, {130, -60}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-175, -100}, {155, 120}})),
    experiment(StopTime = 1800),
    Documentation(info = "<html>
<p>Cyclopentadiene A gives the product B, which reacts on, while A also dimerises:</p>
<pre>
A &rarr; B &rarr; C,   2 A &rarr; D
</pre>
<p>C and D act on nothing, so only A and B are carried. The third rate and its heat count per mole
of A. The jacket's <code>UA</code> is 4032 kJ/(h m2 K) times 0.215 m2.</p>
<p>The plant starts at rest near its peak yield, where the static gain from <code>F</code> to
<code>cB</code> changes sign. The benchmark allows <code>F</code> from 3 to 35 1/h, and
<code>QK</code> from -9000 to 0 kJ/h.</p>
<p>The reactor is that of K.-U. Klatt and S. Engell, at the operating point of H. Chen, A. Kremling
and F. Allgoewer. The data are as the CSTR examples of the ACADO Toolkit and of do-mpc give
them.</p>
</html>"));
end VanDeVusse;
