within ProcessPlants.Interfaces;
partial model KnownAnswer "Small experiment whose result is known"
  extends Modelica.Icons.Example;
  parameter Integer n(min = 1) = 1 "Number of quantities compared" annotation(Evaluate = true);
  Real actual[n] "What the components give";
  Real expected[n] "What they must give, in closed form";
  annotation(
    Documentation(info = "<html>
<p>Simulate it for 10 s, and plot <code>actual</code> against <code>expected</code>.</p>
</html>"));
end KnownAnswer;
