within ProcessPlants;
package Interfaces "Connectors, and base classes for new components"
  extends Modelica.Icons.InterfacesPackage;
end Interfaces;
