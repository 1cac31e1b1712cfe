within SampledTwins.Links;
block Previous "Its input at the latest sample before this instant"
  extends Link;
protected
  discrete Real shown(start = y_start, fixed = true);
equation
  when sampleClock.round > 0 then
    shown = if pre(samples) > 0 then pre(held[1]) else y_start;
  end when;
  law = {shown};
  annotation(Icon(graphics = {Text(extent = {{-90, -40}, {90, 40}}, textString = "1/z")}));
end Previous;
