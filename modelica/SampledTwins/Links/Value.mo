within SampledTwins.Links;
block Value "The value of an input that no signal feeds"
  extends Box;
  parameter Real value = 0 "In the unit of that input";
equation
  y = value;
  annotation(Icon(graphics = {Text(extent = {{-90, -40}, {90, 40}}, textString = "%value")}));
end Value;
