within ProcessPlants;
package Blocks "Transfer functions and static signal blocks"
  extends Modelica.Icons.Package;
end Blocks;
