within ProcessPlants.Vessels;
model ProfiledTank "Stirred open tank whose level follows a table of volumes"
  extends Interfaces.MixedTank(V(start = V_start));
  parameter SI.Volume volumes[:] = {0, 1} "Rising volumes, from the empty tank to the full one";
  parameter SI.Length levels[size(volumes, 1)] = {0, 1} "Rising levels at those volumes";
  parameter SI.Volume V_start(min = 0) = 0.5 "Volume at the start";
initial equation
  assert(Functions.smallestStep(volumes) > 0, "The volumes of a tank must rise");
  assert(Functions.smallestStep(levels) > 0, "The levels of a tank must rise");
equation
  h = Functions.extrapolate(V, volumes, levels);
  h_empty = levels[1];
  V_film = 1e-4*volumes[size(volumes, 1)];
  q_spill = 0;
  assert(V <= volumes[size(volumes, 1)], "A tank overflows: it holds more than its table");
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, -100}, {-100, -20}, {-50, -100}, {-100, -100}},
        fillColor = {215, 215, 215}, fillPattern = FillPattern.Solid),
      Polygon(points = {{100, -100}, {100, -20}, {50, -100}, {100, -100}},
        fillColor = {215, 215, 215}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>A <code>MixingTank</code> for cones, dished ends and tanks with fittings inside. Filling it
beyond the table ends the simulation with a message.</p>
</html>"));
end ProfiledTank;
