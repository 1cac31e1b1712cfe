within SampledTwins.Signals;
block Limiter "y = u, within limits"
  extends Sampled;
  parameter Real lower = -unlimited "Lower limit";
  parameter Real upper = unlimited "Upper limit";
equation
  law = {min(max(v[1], lower), upper)};
end Limiter;
