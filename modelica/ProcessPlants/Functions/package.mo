within ProcessPlants;
package Functions "Tables and flow laws"
  extends Modelica.Icons.FunctionsPackage;
end Functions;
