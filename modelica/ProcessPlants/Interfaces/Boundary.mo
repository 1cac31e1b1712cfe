within ProcessPlants.Interfaces;
partial model Boundary "Edge of a plant"
  outer Liquid liquid;
  FluidPort port
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
protected
  SI.Temperature T_supply "Temperature of the liquid that enters the plant";
equation
  port.e = Functions.extrapolate(T_supply, liquid.temperatures, liquid.enthalpies);
  annotation(
    Documentation(info = "<html>
<p>Extend it, and give <code>T_supply</code>, <code>port.c</code>, and either the pressure or the
flow.</p>
</html>"));
end Boundary;
