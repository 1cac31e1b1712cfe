within ProcessPlants.Blocks;
block SecondOrder "Second-order lag with dead time"
  extends Interfaces.DelayedBlock;
  parameter Real k = 1 "Static gain";
  parameter SI.AngularFrequency wn(min = 0) = 1 "Natural frequency";
  parameter Real zeta(unit = "1", min = 0) = 1 "Damping ratio";
  parameter Real u_start = 0 "Input for which the block starts at rest";
  Real x(start = u_start, fixed = true) "Input after the lag";
  Real v(start = 0, fixed = true) "Rate of x over wn, which has the size of x";
equation
  der(x) = wn*v;
  der(v) = wn*(u - x - 2*zeta*v);
  response = k*x;
  annotation(
    Icon(graphics = {
      Line(points = {{-80, 80}, {-80, -80}, {80, -80}}, color = {128, 128, 128}),
      Line(points = {{-80, -80}, {-62, -70}, {-45, 0}, {-30, 55}, {-18, 68}, {-5, 55}, {10, 25},
        {25, 20}, {45, 40}, {60, 42}, {80, 36}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>y = k*wn^2*exp(-deadTime*s)/(s^2 + 2*zeta*wn*s + wn^2)*u</p>
</html>"));
end SecondOrder;
