within ProcessPlants;
package Boundaries "Where liquid enters and leaves a plant"
  extends Modelica.Icons.SourcesPackage;
end Boundaries;
