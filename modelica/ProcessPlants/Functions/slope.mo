within ProcessPlants.Functions;
function slope "Slope of a table"
  extends Modelica.Icons.Function;
  input Real x;
  input Real xs[:] "Rising points, at least two";
  input Real ys[size(xs, 1)] "Values at those points";
  output Real dydx;
algorithm
  dydx := (ys[2] - ys[1])/(xs[2] - xs[1]);
  for i in 2:size(xs, 1) - 1 loop
    if x > xs[i] then
      dydx := (ys[i + 1] - ys[i])/(xs[i + 1] - xs[i]);
    end if;
  end for;
  annotation(
    Documentation(info = "<html>
<p>The derivative of <code>extrapolate</code>.</p>
</html>"));
end slope;
