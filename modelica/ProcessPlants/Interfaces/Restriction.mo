within ProcessPlants.Interfaces;
partial model Restriction "Component whose flow goes with the root of the pressure drop"
  extends TwoPort;
  parameter Boolean oneWay = false "Whether a check valve stops reverse flow";
  parameter SI.PressureDifference dp_small(min = 1e-9, displayUnit = "Pa") = 1
    "Pressure drop below which the root is rounded off";
protected
  constant Real seepage(unit = "m3/(s.Pa)") = 1e-15 "Defines the pressure between two shut valves";
  SI.Area Av "Flow coefficient";
  SI.PressureDifference dp_friction "Pressure drop that drives the flow";
  Real lift(unit = "1") "Opening of the check valve";
equation
  // It opens without a kink, or the pressure between it and a shut valve could not be solved for.
  lift = min(max(dp_friction/dp_small, 0), 1);
  q = Av/sqrt(liquid.rho)*Functions.signedRoot(
    if oneWay then dp_friction*lift*(2 - lift) else dp_friction, dp_small) + seepage*dp_friction;
  annotation(
    Documentation(info = "<html>
<p>Extend it, and give <code>Av</code> and <code>dp_friction</code> in</p>
<pre>
q = Av*sqrt(dp_friction/rho)
</pre>
<p>A negative pressure drop reverses the flow, unless <code>oneWay</code> is set. Even when shut
it passes 0.1 microlitres a second for each bar.</p>
</html>"));
end Restriction;
