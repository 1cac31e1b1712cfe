within SampledTwins.Signals;
block Gain "y = k u"
  extends Sampled;
  parameter Real k = 1 "Gain";
equation
  law = k*v;
end Gain;
