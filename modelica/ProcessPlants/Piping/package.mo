within ProcessPlants;
package Piping "Pumps, pipes and fittings"
  extends Modelica.Icons.Package;
end Piping;
