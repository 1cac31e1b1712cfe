within ProcessPlants.Vessels;
model FedBatchReactor "Open stirred reactor with a network of reactions and a changing level"
  extends MixingTank(Q_reactions = V_mixed*(Hr*rates),
    speciesFormed = V_mixed*(rates*stoichiometry));
  extends Interfaces.ReactionNetwork;
equation
  T_reacting = T;
  reacting = species;
  annotation(
    Icon(graphics = {
      Text(extent = {{-85, -15}, {-10, 20}}, textString = "A+B"),
      Text(extent = {{10, -15}, {85, 20}}, textString = "C+D")}),
    Documentation(info = "<html>
<p>A <code>MixingTank</code> in which the further species react:</p>
<pre>
der(V)         = sum(q)
der(V*species) = sum(q*species_stream) + V*rates*stoichiometry
der(V*e)       = sum(q*e_stream) + V*Hr*rates + Q_flow
</pre>
<p><code>Interfaces.ReactionNetwork</code> gives the rates. It may start empty, and be drained
through a bottom port. With no port connected it is a batch reactor.</p>
</html>"));
end FedBatchReactor;
