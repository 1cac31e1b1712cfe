within ProcessPlants.Plants;
model SpinbathDelayed "The identified spinbath with its dead times"
  extends SpinbathIdentified(delayed = true);
  annotation(
    Diagram(coordinateSystem(extent = {{-280, -210}, {280, 200}})),
    Documentation(info = "<html>
<p><code>SpinbathIdentified</code> with the published dead times, from 0.1 ms to 0.1 s.</p>
</html>"));
end SpinbathDelayed;
