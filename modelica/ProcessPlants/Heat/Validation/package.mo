within ProcessPlants.Heat;
package Validation "Small models with known answers"
  extends Modelica.Icons.ExamplesPackage;
end Validation;
