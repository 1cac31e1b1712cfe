within SampledTwins.Signals;
block Switch "The input that the last input names, counted from 1"
  extends Sampled;
protected
  parameter Integer n = size(given, 1) - 1;
equation
  law = {sum({if noEvent(abs(v[n + 1] - i) <= 0) then v[i] else 0 for i in 1:n})};
  assert(min({abs(held[n + 1] - i) for i in 1:n}) <= 0, "The index names no input.");
end Switch;
