within ProcessPlants.Interfaces;
partial model Spinbath "Inputs and outputs of the spinbath plants"
  extends Plant;
  RealInput wa(unit = "%", start = wa_rest) "Speed of the controlled pump"
    annotation(Placement(transformation(extent = {{-270, 120}, {-250, 140}}),
      iconTransformation(extent = {{-120, 65}, {-100, 85}})));
  RealInput wm(unit = "%", start = wm_rest) "Speed of the manual pump"
    annotation(Placement(transformation(extent = {{-270, 85}, {-250, 105}}),
      iconTransformation(extent = {{-120, 35}, {-100, 55}})));
  RealInput th5(unit = "%", start = th5_rest) "Valve of the first evaporator"
    annotation(Placement(transformation(extent = {{-270, -10}, {-250, 10}}),
      iconTransformation(extent = {{-120, 5}, {-100, 25}})));
  RealInput V5(unit = "1", start = 1) "Its vacuum: 1 on, 0 off"
    annotation(Placement(transformation(extent = {{-270, -45}, {-250, -25}}),
      iconTransformation(extent = {{-120, -25}, {-100, -5}})));
  RealInput th6(unit = "%", start = th6_rest) "Valve of the second evaporator"
    annotation(Placement(transformation(extent = {{-270, -115}, {-250, -95}}),
      iconTransformation(extent = {{-120, -55}, {-100, -35}})));
  RealInput V6(unit = "1", start = 1) "Its vacuum: 1 on, 0 off"
    annotation(Placement(transformation(extent = {{-270, -150}, {-250, -130}}),
      iconTransformation(extent = {{-120, -85}, {-100, -65}})));
  RealOutput H(unit = "%") "Level of the head tank"
    annotation(Placement(transformation(extent = {{250, 85}, {270, 105}}),
      iconTransformation(extent = {{100, 80}, {120, 100}})));
  RealOutput Q(unit = "m3/s", displayUnit = "m3/h") "Flow through the pumps"
    annotation(Placement(transformation(extent = {{250, -185}, {270, -165}}),
      iconTransformation(extent = {{100, 50}, {120, 70}})));
  RealOutput Q4(unit = "m3/s", displayUnit = "m3/h") "Flow to the head tank"
    annotation(Placement(transformation(extent = {{250, 45}, {270, 65}}),
      iconTransformation(extent = {{100, 20}, {120, 40}})));
  RealOutput Q5(unit = "m3/s", displayUnit = "m3/h") "Flow to the first evaporator"
    annotation(Placement(transformation(extent = {{250, -10}, {270, 10}}),
      iconTransformation(extent = {{100, -10}, {120, 10}})));
  RealOutput Q6(unit = "m3/s", displayUnit = "m3/h") "Flow to the second evaporator"
    annotation(Placement(transformation(extent = {{250, -115}, {270, -95}}),
      iconTransformation(extent = {{100, -40}, {120, -20}})));
  RealOutput p2(unit = "Pa", displayUnit = "bar") "Pressure after the pumps"
    annotation(Placement(transformation(extent = {{250, 165}, {270, 185}}),
      iconTransformation(extent = {{100, -70}, {120, -50}})));
  RealOutput p3(unit = "Pa", displayUnit = "bar") "Pressure after the filter"
    annotation(Placement(transformation(extent = {{250, 135}, {270, 155}}),
      iconTransformation(extent = {{100, -100}, {120, -80}})));
protected
  constant Real wa_rest(unit = "%") = 84.0372737985;
  constant Real wm_rest(unit = "%") = 89.6560450118;
  constant Real th5_rest(unit = "%") = 75.3875133998;
  constant Real th6_rest(unit = "%") = 65.1395417941;
  annotation(
    Diagram(coordinateSystem(extent = {{-280, -210}, {280, 200}})),
    Documentation(info = "<html>
<p>The start values hold the level at 96 % and each evaporator at 90 m3/h.</p>
</html>"));
end Spinbath;
