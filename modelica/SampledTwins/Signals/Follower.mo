within SampledTwins.Signals;
partial block Follower "Moves from its last output towards its input"
  extends Sampled;
  parameter Boolean startsAtInput = true "It starts at the first input";
  parameter Real y_initial = 0 "Otherwise, where it starts";
protected
  discrete Real kept(start = 0, fixed = true);
  Real last = if not first then kept elseif startsAtInput then v[1] else y_initial;
equation
  when open then
    kept = pre(law[1]);
  end when;
end Follower;
