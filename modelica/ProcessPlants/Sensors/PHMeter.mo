within ProcessPlants.Sensors;
block PHMeter "pH of a mixture of strong and weak acids and bases"
  parameter Real charges[:](each unit = "1") "Charge of each species with all its protons";
  parameter Real pKa[size(charges, 1), :](each unit = "1") = fill(99.0, size(charges, 1), 1)
    "A row for each species: the pKa of each proton that it can lose, filled up with 99";
  parameter Real pKw(unit = "1") = 14 "Ion product of water";
  Interfaces.RealInput u[size(charges, 1)](each unit = "mol/m3")
    "Concentration of each species, in all its forms"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput y(unit = "1") "pH"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
protected
  constant SI.Concentration molar = 1000 "One mole per litre";
  parameter Real Ka[size(pKa, 1), size(pKa, 2)] = exp(-log(10)*pKa);
  parameter Real Kw = 10^(-pKw);
  Real totals[size(charges, 1)] = u/molar;
equation
  y = Functions.balancedPH(totals, charges, Ka, Kw);
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 0, 127},
        fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-80, -70}, {-20, -60}, {-5, -40}, {5, 40}, {20, 60}, {80, 70}},
        color = {0, 0, 127}),
      Text(extent = {{-90, 20}, {-10, 85}}, textString = "pH"),
      Text(extent = {{-160, 108}, {160, 152}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Connect <code>u</code> to the <code>concentrations</code> of a vessel or of a
<code>ConcentrationSensor</code>. Protons move at once, so the species are the totals that they
leave unchanged, and the pH is that at which the charges cancel:</p>
<pre>
[H+] - Kw/[H+] + sum(u[i]*(charges[i] - protons that species i has lost)) = 0
</pre>
<table>
<tr><th>Species</th><th>charges</th><th>pKa</th></tr>
<tr><td>anion of a strong acid, such as chloride</td><td>-1</td><td>99, 99</td></tr>
<tr><td>cation of a strong base, such as sodium</td><td>1</td><td>99, 99</td></tr>
<tr><td>acetic acid</td><td>0</td><td>4.76, 99</td></tr>
<tr><td>carbonic acid</td><td>0</td><td>6.35, 10.25</td></tr>
<tr><td>ammonia, as ammonium</td><td>1</td><td>9.25, 99</td></tr>
<tr><td>anything neutral</td><td>0</td><td>99, 99</td></tr>
</table>
<p>A salt is both of its ions: sodium bicarbonate is one sodium and one carbonic acid. Activities
are taken as concentrations, and the constants do not follow the temperature.</p>
</html>"));
end PHMeter;
