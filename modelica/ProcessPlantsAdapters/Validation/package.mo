within ProcessPlantsAdapters;
package Validation "Small models with known answers"
  extends Modelica.Icons.ExamplesPackage;
end Validation;
