within ProcessPlants.Heat;
model ClosedJacket "Jacket whose coolant stays in it, and is heated or cooled at a given rate"
  parameter SI.Mass m(min = 1e-9) = 100 "Mass of coolant";
  parameter SI.SpecificHeatCapacity cp(min = 1) = 4180 "Specific heat capacity of the coolant";
  parameter SI.ThermalConductance UA(min = 0) = 1000 "Heat transfer coefficient times area";
  parameter SI.Temperature T_start = 293.15 "Temperature at the start";
  Interfaces.RealInput duty(unit = "W") "Heat given to the coolant; negative if removed"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput temperature(unit = "K", displayUnit = "degC") "Of the coolant"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Interfaces.HeatPort wall "Connect it to the vessel"
    annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  SI.Temperature T(start = T_start, fixed = true, stateSelect = StateSelect.prefer) "Temperature";
equation
  wall.Q_flow = UA*(wall.T - T);
  m*cp*der(T) = duty + wall.Q_flow;
  temperature = T;
  annotation(
    Icon(graphics = {
      Polygon(points = {{-100, 100}, {-50, 100}, {-50, -20}, {50, -20}, {50, 100}, {100, 100},
        {100, -100}, {-100, -100}, {-100, 100}}, lineColor = {0, 100, 200},
          fillColor = {190, 235, 235}, fillPattern = FillPattern.Solid),
      Line(points = {{0, -20}, {0, 100}}, color = {191, 0, 0}),
      Line(points = {{-100, 0}, {-75, 0}, {-75, -60}, {-50, -60}, {-35, -40}, {-10, -80},
        {15, -40}, {40, -80}, {55, -60}, {75, -60}}, color = {191, 0, 0}, thickness = 0.5),
      Text(extent = {{-160, -152}, {160, -108}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>m*cp*der(T) = duty + UA*(T_vessel - T)</p>
<p>It stands for a jacket together with the loop and the exchanger that serve it.</p>
</html>"));
end ClosedJacket;
