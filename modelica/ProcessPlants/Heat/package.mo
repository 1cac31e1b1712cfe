within ProcessPlants;
package Heat "Heating and cooling"
  extends Modelica.Icons.Package;
end Heat;
