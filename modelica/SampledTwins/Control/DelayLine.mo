within SampledTwins.Control;
block DelayLine "Its input some samples ago, interpolated between two of them"
  extends Sampled;
  constant Integer whole(min = 0) = 0 "Whole samples of the delay";
  parameter Real fraction(min = 0, max = 1) = 0 "The rest of it, in samples";
  parameter Boolean startsAtInput = false "Before the start, the input had its first value";
  parameter Real y_initial = 0 "Otherwise, the value that it had";
  parameter Boolean late = false "The first input is from before the start, too";
protected
  Real history = if startsAtInput then v[1] else y_initial;
  Real newest = if first and late then history else v[1];
  discrete Real line[whole + 1](each start = 0, each fixed = true) "Earlier inputs, newest first";
  Real newer = if whole == 0 then newest elseif first then history else line[max(whole, 1)];
  Real older = if first then history else line[whole + 1];
equation
  when open then
    line[1] = pre(newest);
    for i in 1:whole loop
      line[i + 1] = if samples == 2 then pre(history) else pre(line[i]);
    end for;
  end when;
  law = {newer + fraction*(older - newer)};
end DelayLine;
