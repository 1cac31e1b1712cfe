within ProcessPlants.Blocks;
block FirstOrder "First-order lag with dead time"
  extends Interfaces.DelayedBlock;
  parameter Real k = 1 "Static gain";
  parameter SI.Time lag(min = 0) = 1 "Time constant"
    annotation(Dialog(enable = hasLag));
  parameter Boolean hasLag = true "If false, the block has no state, and ignores lag"
    annotation(Evaluate = true, Dialog(tab = "Advanced"));
  parameter Real u_start = 0 "Input for which the block starts at rest";
  Real x(start = u_start, fixed = hasLag) "Input after the lag";
initial equation
  assert(lag > 0 or not hasLag, "The lag of a block must be positive, or hasLag false");
equation
  if hasLag then
    lag*der(x) = u - x;
  else
    x = u;
  end if;
  response = k*x;
  annotation(
    Icon(graphics = {
      Line(points = {{-80, 80}, {-80, -80}, {80, -80}}, color = {128, 128, 128}),
      Line(points = {{-80, -80}, {-60, -80}, {-45, -20}, {-25, 20}, {0, 45}, {35, 57},
        {80, 60}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>y = k*exp(-deadTime*s)/(lag*s + 1)*u</p>
<p>With <code>hasLag = false</code> it is a pure dead time.</p>
</html>"));
end FirstOrder;
