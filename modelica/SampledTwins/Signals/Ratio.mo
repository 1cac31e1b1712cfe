within SampledTwins.Signals;
block Ratio "y = (ratio + trim) u + bias; the inputs are u and trim"
  extends Sampled;
  parameter Real ratio = 1 "Ratio without trim";
  parameter Real bias = 0 "Added to the output";
equation
  law = {(ratio + v[2])*v[1] + bias};
end Ratio;
