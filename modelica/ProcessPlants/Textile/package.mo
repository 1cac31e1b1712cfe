within ProcessPlants;
package Textile "Wet processing of running cloth"
  extends Modelica.Icons.Package;
end Textile;
