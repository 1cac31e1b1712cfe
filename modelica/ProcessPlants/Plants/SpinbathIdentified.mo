within ProcessPlants.Plants;
model SpinbathIdentified "Spinbath circulation as identified second-order blocks"
  extends Interfaces.Spinbath;
  parameter Real N[3] = {-3.7402, 0.312, 0} "Valve polynomial: coefficients of th, th^2 and th^3";
  parameter SI.VolumeFlowRate Q5_start(displayUnit = "m3/h") = 90/hour "Q5 at the start";
  parameter SI.VolumeFlowRate Q6_start(displayUnit = "m3/h") = 90/hour "Q6 at the start";
  Blocks.SecondOrder wa_p2(k = 0.0344, wn = 1.3656, zeta = 1.0704, u_start = speed_start*wa_p2.k)
    annotation(Placement(transformation(extent = {{-210, 120}, {-190, 140}})));
  Blocks.SecondOrder wm_p2(k = 0.0367, wn = 1.8317, zeta = 1.0489, u_start = speed_start*wm_p2.k)
    annotation(Placement(transformation(extent = {{-210, 85}, {-190, 105}})));
  Blocks.SecondOrder Q_p2(k = -0.0002, wn = 2.1555, zeta = 1.6498, u_start = Q_start)
    annotation(Placement(transformation(extent = {{-210, 50}, {-190, 70}})));
  Blocks.Sum pump(n = 3, bias = -0.7229) "p2 in bar"
    annotation(Placement(transformation(extent = {{-160, 85}, {-140, 105}})));
  Blocks.SecondOrder p2_p3(k = 0.6448, wn = 1.2536, zeta = 1.8485, u_start = p2_start)
    annotation(Placement(transformation(extent = {{-105, 85}, {-85, 105}})));
  Blocks.SecondOrder Q_p3(k = -0.0001, wn = 0.9484, zeta = 1.4388, u_start = Q_start)
    annotation(Placement(transformation(extent = {{-105, 50}, {-85, 70}})));
  Blocks.Sum filter(bias = 0.2797) "p3 in bar"
    annotation(Placement(transformation(extent = {{-55, 85}, {-35, 105}})));
  Blocks.SecondOrder p3_Q4(k = 1317, wn = 1.6, zeta = 0.7, u_start = p3_start)
    annotation(Placement(transformation(extent = {{10, 85}, {30, 105}})));
  Blocks.Gain riser(bias = -1569.9) "Q4 in m3/h"
    annotation(Placement(transformation(extent = {{60, 85}, {80, 105}})));
  Blocks.SecondOrder Q4_H(k = 0.0358, wn = 0.049, zeta = 1.7484, u_start = Q4_start)
    annotation(Placement(transformation(extent = {{150, 85}, {170, 105}})));
  Blocks.Gain headTank(bias = 3.0457)
    annotation(Placement(transformation(extent = {{200, 85}, {220, 105}})));
  Blocks.Polynomial valve5(k = {0, N[1], N[2], N[3]})
    annotation(Placement(transformation(extent = {{-160, -10}, {-140, 10}})));
  Blocks.SecondOrder th5_Q5(k = 0.0277, wn = 0.194, zeta = 0.4237, u_start = N5_start)
    annotation(Placement(transformation(extent = {{10, -10}, {30, 10}})));
  Blocks.SecondOrder V5_Q5(k = 24.6493, wn = 0.0042, zeta = 0.8878, u_start = 1)
    annotation(Placement(transformation(extent = {{10, -45}, {30, -25}})));
  Blocks.SecondOrder p3_Q5(k = 24.6052, wn = 8, zeta = 0.421, u_start = p3_start)
    annotation(Placement(transformation(extent = {{10, 25}, {30, 45}})));
  Blocks.Sum evaporator5(n = 3, bias = -53.7957) "Q5 in m3/h"
    annotation(Placement(transformation(extent = {{60, -10}, {80, 10}})));
  Blocks.Polynomial valve6(k = {0, N[1], N[2], N[3]})
    annotation(Placement(transformation(extent = {{-160, -115}, {-140, -95}})));
  Blocks.SecondOrder th6_Q6(k = 0.0265, wn = 0.1913, zeta = 0.4001, u_start = N6_start)
    annotation(Placement(transformation(extent = {{10, -115}, {30, -95}})));
  Blocks.SecondOrder V6_Q6(k = 20.1535, wn = 0.0052, zeta = 0.9331, u_start = 1)
    annotation(Placement(transformation(extent = {{10, -150}, {30, -130}})));
  Blocks.SecondOrder p3_Q6(k = 26.1523, wn = 6.1351, zeta = 0.3515, u_start = p3_start)
    annotation(Placement(transformation(extent = {{10, -80}, {30, -60}})));
  Blocks.Sum evaporator6(n = 3, bias = -41.5136) "Q6 in m3/h"
    annotation(Placement(transformation(extent = {{60, -115}, {80, -95}})));
  Blocks.Sum total(n = 3) "Q in m3/h"
    annotation(Placement(transformation(extent = {{150, -185}, {170, -165}})));
  Blocks.Gain p2_SI(final k = 1e5, final bias = 0)
    annotation(Placement(transformation(extent = {{200, 165}, {220, 185}})));
  Blocks.Gain p3_SI(final k = 1e5, final bias = 0)
    annotation(Placement(transformation(extent = {{200, 135}, {220, 155}})));
  Blocks.Gain Q4_SI(final k = 1/hour, final bias = 0)
    annotation(Placement(transformation(extent = {{200, 45}, {220, 65}})));
  Blocks.Gain Q5_SI(final k = 1/hour, final bias = 0)
    annotation(Placement(transformation(extent = {{200, -10}, {220, 10}})));
  Blocks.Gain Q6_SI(final k = 1/hour, final bias = 0)
    annotation(Placement(transformation(extent = {{200, -115}, {220, -95}})));
  Blocks.Gain Q_SI(final k = 1/hour, final bias = 0)
    annotation(Placement(transformation(extent = {{200, -185}, {220, -165}})));
protected
  // The state of rest at a level of 96 %, worked backwards in the units of the blocks.
  parameter Real Q4_start = (96 - headTank.bias)/Q4_H.k;
  parameter Real Q_start = Q4_start + hour*(Q5_start + Q6_start);
  parameter Real p3_start = (Q4_start - riser.bias)/p3_Q4.k;
  parameter Real p2_start = (p3_start - filter.bias - Q_p3.k*Q_start)/p2_p3.k;
  parameter Real speed_start = (p2_start - pump.bias - Q_p2.k*Q_start)/(wa_p2.k^2 + wm_p2.k^2)
    "Speed of each pump over its gain";
  parameter Real N5_start =
    (hour*Q5_start - evaporator5.bias - V5_Q5.k - p3_Q5.k*p3_start)/th5_Q5.k;
  parameter Real N6_start =
    (hour*Q6_start - evaporator6.bias - V6_Q6.k - p3_Q6.k*p3_start)/th6_Q6.k;
equation
  connect(wa, wa_p2.u)
    annotation(Line(points = {{-260, 130}, {-211, 130}}, color = {0, 0, 127}));
  connect(wm, wm_p2.u)
    annotation(Line(points = {{-260, 95}, {-211, 95}}, color = {0, 0, 127}));
  connect(total.y, Q_p2.u)
    annotation(Line(points = {{171, -175}, {180, -175}, {180, -195}, {-225, -195}, {-225, 60},
      {-211, 60}}, color = {0, 0, 127}));
  connect(wa_p2.y, pump.u[1])
    annotation(Line(points = {{-189, 130}, {-174, 130}, {-174, 100}, {-160, 100}},
      color = {0, 0, 127}));
  connect(wm_p2.y, pump.u[2])
    annotation(Line(points = {{-189, 95}, {-160, 95}}, color = {0, 0, 127}));
  connect(Q_p2.y, pump.u[3])
    annotation(Line(points = {{-189, 60}, {-174, 60}, {-174, 90}, {-160, 90}},
      color = {0, 0, 127}));
  connect(pump.y, p2_p3.u)
    annotation(Line(points = {{-139, 95}, {-106, 95}}, color = {0, 0, 127}));
  connect(total.y, Q_p3.u)
    annotation(Line(points = {{171, -175}, {180, -175}, {180, -195}, {-120, -195}, {-120, 60},
      {-106, 60}}, color = {0, 0, 127}));
  connect(p2_p3.y, filter.u[1])
    annotation(Line(points = {{-84, 95}, {-70, 95}, {-70, 99}, {-55, 99}}, color = {0, 0, 127}));
  connect(Q_p3.y, filter.u[2])
    annotation(Line(points = {{-84, 60}, {-70, 60}, {-70, 91}, {-55, 91}}, color = {0, 0, 127}));
  connect(filter.y, p3_Q4.u)
    annotation(Line(points = {{-34, 95}, {9, 95}}, color = {0, 0, 127}));
  connect(p3_Q4.y, riser.u)
    annotation(Line(points = {{31, 95}, {59, 95}}, color = {0, 0, 127}));
  connect(riser.y, Q4_H.u)
    annotation(Line(points = {{81, 95}, {149, 95}}, color = {0, 0, 127}));
  connect(Q4_H.y, headTank.u)
    annotation(Line(points = {{171, 95}, {199, 95}}, color = {0, 0, 127}));
  connect(headTank.y, H)
    annotation(Line(points = {{221, 95}, {260, 95}}, color = {0, 0, 127}));
  connect(th5, valve5.u)
    annotation(Line(points = {{-260, 0}, {-161, 0}}, color = {0, 0, 127}));
  connect(valve5.y, th5_Q5.u)
    annotation(Line(points = {{-139, 0}, {9, 0}}, color = {0, 0, 127}));
  connect(V5, V5_Q5.u)
    annotation(Line(points = {{-260, -35}, {9, -35}}, color = {0, 0, 127}));
  connect(filter.y, p3_Q5.u)
    annotation(Line(points = {{-34, 95}, {-15, 95}, {-15, 35}, {9, 35}}, color = {0, 0, 127}));
  connect(p3_Q5.y, evaporator5.u[1])
    annotation(Line(points = {{31, 35}, {46, 35}, {46, 5}, {60, 5}}, color = {0, 0, 127}));
  connect(th5_Q5.y, evaporator5.u[2])
    annotation(Line(points = {{31, 0}, {60, 0}}, color = {0, 0, 127}));
  connect(V5_Q5.y, evaporator5.u[3])
    annotation(Line(points = {{31, -35}, {46, -35}, {46, -5}, {60, -5}}, color = {0, 0, 127}));
  connect(evaporator5.y, Q5_SI.u)
    annotation(Line(points = {{81, 0}, {199, 0}}, color = {0, 0, 127}));
  connect(th6, valve6.u)
    annotation(Line(points = {{-260, -105}, {-161, -105}}, color = {0, 0, 127}));
  connect(valve6.y, th6_Q6.u)
    annotation(Line(points = {{-139, -105}, {9, -105}}, color = {0, 0, 127}));
  connect(V6, V6_Q6.u)
    annotation(Line(points = {{-260, -140}, {9, -140}}, color = {0, 0, 127}));
  connect(filter.y, p3_Q6.u)
    annotation(Line(points = {{-34, 95}, {-15, 95}, {-15, -70}, {9, -70}}, color = {0, 0, 127}));
  connect(p3_Q6.y, evaporator6.u[1])
    annotation(Line(points = {{31, -70}, {46, -70}, {46, -100}, {60, -100}}, color = {0, 0, 127}));
  connect(th6_Q6.y, evaporator6.u[2])
    annotation(Line(points = {{31, -105}, {60, -105}}, color = {0, 0, 127}));
  connect(V6_Q6.y, evaporator6.u[3])
    annotation(Line(points = {{31, -140}, {46, -140}, {46, -110}, {60, -110}},
      color = {0, 0, 127}));
  connect(evaporator6.y, Q6_SI.u)
    annotation(Line(points = {{81, -105}, {199, -105}}, color = {0, 0, 127}));
  connect(riser.y, total.u[1])
    annotation(Line(points = {{81, 95}, {130, 95}, {130, -170}, {150, -170}}, color = {0, 0, 127}));
  connect(evaporator5.y, total.u[2])
    annotation(Line(points = {{81, 0}, {118, 0}, {118, -175}, {150, -175}}, color = {0, 0, 127}));
  connect(evaporator6.y, total.u[3])
    annotation(Line(points = {{81, -105}, {106, -105}, {106, -180}, {150, -180}},
      color = {0, 0, 127}));
  connect(pump.y, p2_SI.u)
    annotation(Line(points = {{-139, 95}, {-125, 95}, {-125, 175}, {199, 175}},
      color = {0, 0, 127}));
  connect(filter.y, p3_SI.u)
    annotation(Line(points = {{-34, 95}, {-15, 95}, {-15, 145}, {199, 145}}, color = {0, 0, 127}));
  connect(riser.y, Q4_SI.u)
    annotation(Line(points = {{81, 95}, {130, 95}, {130, 55}, {199, 55}}, color = {0, 0, 127}));
  connect(total.y, Q_SI.u)
    annotation(Line(points = {{171, -175}, {199, -175}}, color = {0, 0, 127}));
  connect(p2_SI.y, p2)
    annotation(Line(points = {{221, 175}, {260, 175}}, color = {0, 0, 127}));
  connect(p3_SI.y, p3)
    annotation(Line(points = {{221, 145}, {260, 145}}, color = {0, 0, 127}));
  connect(Q4_SI.y, Q4)
    annotation(Line(points = {{221, 55}, {260, 55}}, color = {0, 0, 127}));
  connect(Q5_SI.y, Q5)
    annotation(Line(points = {{221, 0}, {260, 0}}, color = {0, 0, 127}));
  connect(Q6_SI.y, Q6)
    annotation(Line(points = {{221, -105}, {260, -105}}, color = {0, 0, 127}));
  connect(Q_SI.y, Q)
    annotation(Line(points = {{221, -175}, {260, -175}}, color = {0, 0, 127}));
  annotation(
    Diagram(coordinateSystem(extent = {{-280, -210}, {280, 200}})),
    experiment(StopTime = 600),
    Documentation(info = "<html>
<p>Each pressure, flow and level is a bias plus second-order blocks, named after their input and
output. The blocks keep the published coefficients, which are taken to be in bar, m3/h and %.</p>
<p>The plant starts at rest for a level of 96 % and the flows <code>Q5_start</code> and
<code>Q6_start</code>. The start values of the inputs fit the default parameters only. The dead
times, of 0.1 s at most, are left out: <code>SpinbathDelayed</code> has those above 10 ms.</p>
<p>After I. R. Santjoko, T. A. Tamba and A. Sadiyoko, System Identification and Cascade PID
Controller Design of a Spinbath Circulation Process.</p>
</html>"));
end SpinbathIdentified;
