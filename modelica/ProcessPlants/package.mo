within;
package ProcessPlants "Liquid process plants, and the components that they are made of"
  extends Modelica.Icons.Package;
  import Modelica.Units.SI;
  constant SI.Acceleration g_n = 9.81 "Acceleration of gravity";
  constant SI.AbsolutePressure p_ambient = 101325 "Pressure of the atmosphere";
  constant SI.Time hour = 3600 "For data that are given per hour";
  annotation(
    version = "0.1.0",
    uses(Modelica(version = "4.0.0")),
    Documentation(info = "<html>
<p>Drag components into a diagram, add one <code>Liquid</code>, and connect them. A model that has
inputs and outputs at its top level becomes an FMU with <code>cosim build</code>.</p>
<p>The liquid is incompressible, and carries heat, one dissolved substance, the solute, and any
number of further species. Flows into a component count as positive. Pressures are absolute.
Everything is in SI units, except instrument signals in % or mA.</p>
<p>Each <code>Validation</code> package holds small models whose variable <code>actual</code> must
follow <code>expected</code>, a known answer.</p>
</html>"));
end ProcessPlants;
