within ProcessPlants.Interfaces;
partial model FilledPipe "Pipe that holds liquid"
  extends Piping.Pipe(holdsLiquid = true, dp_friction(start = dp_nominal));
  parameter SI.Volume V(min = 1e-12) = 0.01 "Volume of liquid";
  parameter SI.Temperature T_start = 293.15 "Temperature at the start";
  parameter SI.Concentration c_start = 0 "Concentration at the start";
  parameter SI.Concentration species_start[liquid.nSpecies] = zeros(liquid.nSpecies)
    "Concentrations of the further species at the start";
  parameter Boolean hasSolute = true "If false, the concentration stays c_start"
    annotation(Evaluate = true);
  annotation(
    Documentation(info = "<html>
<p>A <code>Pipe</code> with a volume. Extend it, and give <code>e</code>, <code>c</code> and
<code>species</code> at both ports.</p>
</html>"));
end FilledPipe;
