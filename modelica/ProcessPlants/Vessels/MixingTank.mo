within ProcessPlants.Vessels;
model MixingTank "Stirred open tank with balances of mass, energy and solute"
  extends Interfaces.MixedTank(V(start = area*h_start));
  parameter SI.Area area(min = 1e-9) = 1 "Cross-section";
  parameter SI.Height h_start = 1 "Level at the start";
equation
  h = V/area;
  h_empty = 0;
  V_film = 1e-4*area;
  q_spill = 0;
  annotation(
    Documentation(info = "<html>
<p>The states are <code>V</code>, <code>T</code> and <code>c</code>:</p>
<pre>
der(V)   = sum(q)
der(V*e) = sum(q*e_stream) + Q_flow
der(V*c) = sum(q*c_stream)
</pre>
<p><code>e_stream</code> and <code>c_stream</code> are those of the arriving liquid where it flows
in, and the tank's own where it flows out. Below a level of 0.1 mm, <code>T</code> and
<code>c</code> move as they would at that level.</p>
</html>"));
end MixingTank;
