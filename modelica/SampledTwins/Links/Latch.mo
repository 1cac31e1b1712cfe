within SampledTwins.Links;
block Latch "Passes its input on once its round is over, which cuts a loop through a plant"
  extends Link;
protected
  discrete Real kept(start = y_start, fixed = true);
equation
  when not open then
    kept = pre(v[1]);
  end when;
  law = {kept};
  annotation(Icon(graphics = {Text(extent = {{-90, -40}, {90, 40}}, textString = "latch")}));
end Latch;
