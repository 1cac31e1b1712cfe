within ProcessPlants;
package Valves "Control valves with their actuators"
  extends Modelica.Icons.Package;
end Valves;
