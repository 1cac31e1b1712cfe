within SampledTwins.Links;
block Conversion "y = factor u + offset, at all times"
  extends Box;
  parameter Real factor = 1 "Factor, with that between the units";
  parameter Real offset = 0 "Offset, in the unit of the output";
  RealInput u annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
equation
  y = factor*u + offset;
  annotation(Icon(graphics = {Text(extent = {{-90, -40}, {90, 40}}, textString = "* %factor")}));
end Conversion;
