within ProcessPlants.Functions;
function polynomial "Value of a polynomial"
  extends Modelica.Icons.Function;
  input Real x;
  input Real k[:] "Coefficients, lowest power first";
  output Real y;
algorithm
  y := 0;
  for i in 1:size(k, 1) loop
    y := y*x + k[size(k, 1) + 1 - i];
  end for;
  annotation(
    Documentation(info = "<html>
<p>By Horner's rule.</p>
</html>"));
end polynomial;
