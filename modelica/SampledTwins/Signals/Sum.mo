within SampledTwins.Signals;
block Sum "y = w1 u1 + w2 u2 + ..."
  extends Sampled;
  parameter Real weights[:] = {1, 1} "One for each input";
equation
  law = {weights*v};
end Sum;
