within ProcessPlants.Vessels.Validation;
model FlowReversal "Warm liquid runs against the drawn direction into a cold tank"
  extends Interfaces.KnownAnswer(n = 4);
  inner Liquid liquid
    annotation(Placement(transformation(extent = {{-90, 70}, {-70, 90}})));
  Vessels.MixingTank cold(h_start = 1, T_start = 290)
    annotation(Placement(transformation(extent = {{-70, -20}, {-30, 20}})));
  Piping.Orifice orifice(Cd = 1, area = 0.125/sqrt(g_n), dp_small = 1e-3)
    annotation(Placement(transformation(extent = {{-10, -26}, {10, -6}})));
  Vessels.MixingTank warm(h_start = 3, T_start = 350, c_start = 10)
    annotation(Placement(transformation(extent = {{30, -20}, {70, 20}})));
protected
  SI.Volume moved = 1 - max(1 - time/8, 0)^2 "Volume that has run back";
equation
  connect(cold.port_b, orifice.port_a)
    annotation(Line(points = {{-30, -16}, {-10, -16}}, color = {0, 100, 200}, thickness = 0.5));
  connect(orifice.port_b, warm.port_a)
    annotation(Line(points = {{10, -16}, {30, -16}}, color = {0, 100, 200}, thickness = 0.5));
  actual = {cold.h, cold.T, cold.c, warm.T};
  expected = {1 + moved, (290 + 350*moved)/(1 + moved), 10*moved/(1 + moved), 350};
  annotation(
    experiment(StopTime = 10, Tolerance = 1e-8),
    Documentation(info = "<html>
<p>The levels meet at 8 s. The cold tank holds the mixture, and the warm one keeps its
temperature.</p>
</html>"));
end FlowReversal;
