within ProcessPlants.Heat;
model HeatExchanger "Two streams along a wall, counter-current or co-current"
  outer Liquid liquid;
  parameter SI.ThermalConductance UA(min = 0) = 1000 "Heat transfer coefficient times area";
  parameter Boolean counterCurrent = true "Whether port_a2 is at the end of port_b1"
    annotation(Evaluate = true);
  parameter Integer n(min = 1) = 10 "Number of cells on each side" annotation(Evaluate = true);
  parameter Boolean hasSolute = true "If false, the concentrations are no states"
    annotation(Evaluate = true);
  parameter SI.Volume V1(min = 1e-12) = 0.01 "Volume of liquid"
    annotation(Dialog(group = "Side 1"));
  parameter SI.VolumeFlowRate q1_nominal(min = 0, displayUnit = "m3/h") = 1e-3 "A known flow"
    annotation(Dialog(group = "Side 1"));
  parameter SI.PressureDifference dp1_nominal(min = 1e-9) = 1e4 "Friction loss at that flow"
    annotation(Dialog(group = "Side 1"));
  parameter SI.Temperature T1_start = 293.15 "Temperature at the start"
    annotation(Dialog(group = "Side 1"));
  parameter SI.Volume V2(min = 1e-12) = 0.01 "Volume of liquid"
    annotation(Dialog(group = "Side 2"));
  parameter SI.VolumeFlowRate q2_nominal(min = 0, displayUnit = "m3/h") = 1e-3 "A known flow"
    annotation(Dialog(group = "Side 2"));
  parameter SI.PressureDifference dp2_nominal(min = 1e-9) = 1e4 "Friction loss at that flow"
    annotation(Dialog(group = "Side 2"));
  parameter SI.Temperature T2_start = 293.15 "Temperature at the start"
    annotation(Dialog(group = "Side 2"));
  parameter Real relativeCapacity(unit = "1", min = 1e-9) = 1
    "rho*cp of the liquid on side 2 over that of the plant's liquid"
    annotation(Dialog(group = "Side 2"));
  Interfaces.FluidPort port_a1(final nSpecies = liquid.nSpecies) "Inlet of side 1"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort port_b1(final nSpecies = liquid.nSpecies) "Outlet of side 1"
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Interfaces.FluidPort port_a2(final nSpecies = liquid.nSpecies) "Inlet of side 2"
    annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Interfaces.FluidPort port_b2(final nSpecies = liquid.nSpecies) "Outlet of side 2"
    annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  Piping.SegmentedPipe side1(final n = n, V = V1, q_nominal = q1_nominal, dp_nominal = dp1_nominal,
    T_start = T1_start, hasSolute = hasSolute, final Q_flow = -crossing)
    annotation(Placement(transformation(extent = {{-70, -20}, {-30, 20}})));
  Piping.SegmentedPipe side2(final n = n, V = V2, q_nominal = q2_nominal, dp_nominal = dp2_nominal,
    T_start = T2_start, hasSolute = hasSolute,
    final Q_flow = {crossing[facing[i]] for i in 1:n}/relativeCapacity)
    annotation(Placement(transformation(origin = {0, 50}, extent = {{-20, -20}, {20, 20}},
      rotation = 270)));
  SI.HeatFlowRate Q_flow = sum(crossing) "Heat from side 1 to side 2";
protected
  parameter Integer facing[n] = {if counterCurrent then n + 1 - i else i for i in 1:n}
    "The cell across the wall" annotation(Evaluate = true);
  SI.HeatFlowRate crossing[n] "Heat that leaves each cell of side 1";
  SI.Temperature row1[n + 2] = cat(1,
    {Functions.extrapolate(inStream(port_a1.e), liquid.enthalpies, liquid.temperatures)}, side1.T,
    {Functions.extrapolate(inStream(port_b1.e), liquid.enthalpies, liquid.temperatures)});
  SI.Temperature row2[n + 2] = cat(1,
    {Functions.extrapolate(inStream(port_a2.e), liquid.enthalpies, liquid.temperatures)}, side2.T,
    {Functions.extrapolate(inStream(port_b2.e), liquid.enthalpies, liquid.temperatures)});
  SI.Temperature mean1[n] "Mean temperature along each cell";
  SI.Temperature mean2[n];
equation
  for i in 1:n loop
    mean1[i] = Functions.cellMean(row1[i], row1[i + 1], row1[i + 2],
      side1.q*Functions.slope(row1[i + 1], liquid.temperatures, liquid.enthalpies), UA/n);
    mean2[i] = Functions.cellMean(row2[i], row2[i + 1], row2[i + 2], relativeCapacity
      *side2.q*Functions.slope(row2[i + 1], liquid.temperatures, liquid.enthalpies), UA/n);
    crossing[i] = UA/n*(mean1[i] - mean2[facing[i]]);
  end for;
  connect(port_a1, side1.port_a)
    annotation(Line(points = {{-100, 0}, {-70, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(side1.port_b, port_b1)
    annotation(Line(points = {{-30, 0}, {100, 0}}, color = {0, 100, 200}, thickness = 0.5));
  connect(port_a2, side2.port_a)
    annotation(Line(points = {{0, 100}, {0, 70}}, color = {0, 100, 200}, thickness = 0.5));
  connect(side2.port_b, port_b2)
    annotation(Line(points = {{0, 30}, {0, -100}}, color = {0, 100, 200}, thickness = 0.5));
  annotation(
    Icon(graphics = {
      Line(points = {{0, 100}, {0, -100}}, color = {0, 100, 200}, thickness = 0.5),
      Ellipse(extent = {{-80, -80}, {80, 80}}, lineColor = {0, 100, 200},
        fillColor = {190, 235, 235}, fillPattern = FillPattern.Solid),
      Line(points = {{-100, 0}, {-50, 0}, {-25, 40}, {25, -40}, {50, 0}, {100, 0}},
        color = {191, 0, 0}, thickness = 0.5),
      Text(extent = {{-100, 15}, {-80, 55}}, textString = "1"),
      Text(extent = {{15, 80}, {55, 115}}, textString = "2"),
      Text(extent = {{20, -127}, {300, -83}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Each side is a <code>SegmentedPipe</code>. Between two cells that face each other flows</p>
<pre>
UA/n*(mean1 - mean2)
</pre>
<p>where a mean is that of what enters and what leaves the cell. So the steady duty approaches that
of the effectiveness-NTU formulas with <code>1/n^2</code>. Keep <code>n</code> above twice
<code>NTU = UA/(rho*cp*q)</code>. <code>UA</code> does not depend on the flows, and the wall holds
no heat.</p>
<p>Either flow may stop or reverse, which turns counter-current into co-current. For a liquid on
side 2 that is not the plant's, such as oil, give <code>relativeCapacity</code>, and give the same
to every jacket and exchanger in its circuit.</p>
</html>"));
end HeatExchanger;
