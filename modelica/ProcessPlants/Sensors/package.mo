within ProcessPlants;
package Sensors "Measurements and transmitters"
  extends Modelica.Icons.SensorsPackage;
end Sensors;
