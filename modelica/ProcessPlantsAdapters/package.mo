within;
package ProcessPlantsAdapters "Joins ProcessPlants to the connectors of the standard library"
  extends Modelica.Icons.InterfacesPackage;
  import Modelica.Units.SI;
  annotation(
    version = "0.1.0",
    uses(Modelica(version = "4.0.0"), ProcessPlants(version = "0.1.0")),
    Documentation(info = "<html>
<p>This package needs the whole Modelica Standard Library. It stands apart from
<code>ProcessPlants</code> so that only the models that name it need that too.</p>
</html>"));
end ProcessPlantsAdapters;
