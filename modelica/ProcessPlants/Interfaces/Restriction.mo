within ProcessPlants.Interfaces;
partial model Restriction "Component whose flow goes with the root of the pressure drop"
  extends TwoPort;
  parameter Boolean oneWay = false "Whether a check valve stops reverse flow";
  parameter SI.PressureDifference dp_small(min = 1e-9, displayUnit = "Pa") = 1
    "Pressure drop below which the root is rounded off";
protected
  SI.Area Av "Flow coefficient";
  SI.PressureDifference dp_friction "Pressure drop that drives the flow";
equation
  q = Av/sqrt(liquid.rho)*Functions.signedRoot(
    if oneWay then max(dp_friction, 0) else dp_friction, dp_small);
  annotation(
    Documentation(info = "<html>
<p>Extend it, and give <code>Av</code> and <code>dp_friction</code> in</p>
<pre>
q = Av*sqrt(dp_friction/rho)
</pre>
<p>A negative pressure drop reverses the flow, unless <code>oneWay</code> is set.</p>
</html>"));
end Restriction;
