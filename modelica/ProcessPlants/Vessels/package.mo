within ProcessPlants;
package Vessels "Tanks and reactors"
  extends Modelica.Icons.Package;
end Vessels;
