within ProcessPlants.Interfaces;
connector HeatPort "Connection for heat"
  SI.Temperature T "Temperature";
  flow SI.HeatFlowRate Q_flow(nominal = 1e3) "Heat flow into the component";
  annotation(
    Diagram(graphics = {Rectangle(extent = {{-40, -40}, {40, 40}},
      lineColor = {191, 0, 0}, fillColor = {191, 0, 0}, fillPattern = FillPattern.Solid)}),
    Icon(graphics = {
      Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {191, 0, 0},
        fillColor = {191, 0, 0}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>It has the variables of the heat port of the Modelica Standard Library, so the two connect.</p>
</html>"));
end HeatPort;
