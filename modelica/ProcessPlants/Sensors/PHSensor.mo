within ProcessPlants.Sensors;
block PHSensor "pH of a weak acid in water"
  extends Interfaces.SignalBlock(u(unit = "mol/m3"), y(unit = "1"));
  parameter Real pKa(unit = "1") = 4.76 "Strength of the acid; the default is acetic acid";
  parameter Real pKw(unit = "1") = 14 "Ion product of water";
protected
  constant SI.Concentration molar = 1000 "One mole per litre";
equation
  y = -log10(10^(-pKa)*max(u, 0)/molar + 10^(-pKw))/2;
  annotation(
    Icon(graphics = {
      Text(extent = {{-70, -50}, {70, 50}}, textString = "pH")}),
    Documentation(info = "<html>
<p>For the concentration <code>u</code> of an acid of which little dissociates, in mol/l:</p>
<pre>
[H+] = sqrt(Ka*u + Kw)
</pre>
<p>Pure water gives 7. The law needs <code>u</code> to be far above <code>Ka</code>.</p>
</html>"));
end PHSensor;
