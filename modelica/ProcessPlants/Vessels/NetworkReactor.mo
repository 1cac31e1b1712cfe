within ProcessPlants.Vessels;
model NetworkReactor "Full stirred reactor with a network of reactions"
  extends Interfaces.ClosedVolume;
  extends Interfaces.ReactionNetwork;
equation
  T_reacting = T;
  reacting = species;
  Q_other = V*(Hr*rates);
  speciesFormed = V*(rates*stoichiometry);
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, 80}, {-80, 100}, {80, 100}, {100, 80}, {100, -80}, {80, -100},
        {-80, -100}, {-100, -80}, {-100, 80}}, fillColor = {170, 213, 255},
          fillPattern = FillPattern.Solid),
      Line(points = {{0, 50}, {0, -50}}),
      Ellipse(extent = {{-40, -60}, {0, -40}}, fillColor = {215, 215, 215},
        fillPattern = FillPattern.Solid),
      Ellipse(extent = {{0, -60}, {40, -40}}, fillColor = {215, 215, 215},
        fillPattern = FillPattern.Solid),
      Text(extent = {{-85, -15}, {-10, 20}}, textString = "A+B"),
      Text(extent = {{10, -15}, {85, 20}}, textString = "C+D"),
      Text(extent = {{-85, 56}, {85, 88}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>The vessel is closed and full, so the flow <code>q</code> passes through it, either way:</p>
<pre>
V*der(species) = abs(q)*(species_feed - species) + V*rates*stoichiometry
V*der(e)       = abs(q)*(e_feed - e) + V*Hr*rates + Q_flow
</pre>
<p><code>Interfaces.ReactionNetwork</code> gives the rates. The solute <code>c</code> does not
react; <code>hasSolute = false</code> saves its state. For a batch, connect one port to a
<code>Sink</code> and leave the other open.</p>
</html>"));
end NetworkReactor;
