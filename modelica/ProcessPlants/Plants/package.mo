within ProcessPlants;
package Plants "Complete plants, ready to be built into FMUs"
  extends Modelica.Icons.ExamplesPackage;
end Plants;
