within ProcessPlants.Blocks;
block TransferFunction "Ratio of two polynomials in s, with dead time"
  extends Interfaces.DelayedBlock;
  parameter Real b[:] = {1} "Numerator, highest power first; no longer than a";
  parameter Real a[:] = {1, 1} "Denominator, highest power first; at least two coefficients";
  Real x[size(a, 1) - 1](each start = 0, each fixed = true) "States of the observer form";
protected
  parameter Integer n = size(a, 1) - 1 "Order";
  parameter Real padded[n + 1] = cat(1, zeros(n + 1 - size(b, 1)), b) "b, as long as a";
equation
  response = x[1] + padded[1]/a[1]*u;
  for i in 1:n - 1 loop
    der(x[i]) = x[i + 1] + (padded[i + 1]*u - a[i + 1]*response)/a[1];
  end for;
  der(x[n]) = (padded[n + 1]*u - a[n + 1]*response)/a[1];
  annotation(
    Icon(graphics = {
      Text(extent = {{-80, 10}, {80, 70}}, textString = "b(s)"),
      Line(points = {{-70, 0}, {70, 0}}),
      Text(extent = {{-80, -70}, {80, -10}}, textString = "a(s)")}),
    Documentation(info = "<html>
<p>y = b(s)/a(s)*exp(-deadTime*s)*u</p>
<p><code>b = {2, 1}</code> and <code>a = {1, 3, 1}</code> stand for (2 s + 1)/(s^2 + 3 s + 1). It
starts at rest for a zero input, so use it on deviations.</p>
</html>"));
end TransferFunction;
