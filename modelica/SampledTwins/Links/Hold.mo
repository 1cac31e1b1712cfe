within SampledTwins.Links;
block Hold "Passes its input on at each sample"
  extends Link;
equation
  law = v;
  annotation(Icon(graphics = {Text(extent = {{-90, -40}, {90, 40}}, textString = "hold")}));
end Hold;
