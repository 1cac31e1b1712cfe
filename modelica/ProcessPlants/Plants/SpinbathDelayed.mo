within ProcessPlants.Plants;
model SpinbathDelayed "The identified spinbath with its dead times"
  extends SpinbathIdentified(
    wa_p2(deadTime = 0.0064),
    wm_p2(deadTime = 0.0532),
    Q_p2(deadTime = 0.0163),
    Q_p3(deadTime = 0.0001),
    p3_Q4(deadTime = 0.1),
    th5_Q5(deadTime = 0.002),
    V5_Q5(deadTime = 0.0002),
    p3_Q5(deadTime = 0.0013),
    th6_Q6(deadTime = 0.0138),
    V6_Q6(deadTime = 0.0011),
    p3_Q6(deadTime = 0.001));
  annotation(
    Diagram(coordinateSystem(extent = {{-280, -210}, {280, 200}})),
    Documentation(info = "<html>
<p><code>SpinbathIdentified</code> with the published dead times, from 0.1 ms to 0.1 s.</p>
</html>"));
end SpinbathDelayed;
