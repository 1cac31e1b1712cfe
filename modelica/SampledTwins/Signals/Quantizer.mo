within SampledTwins.Signals;
block Quantizer "The nearest of offset + n resolution"
  extends Sampled;
  parameter Real resolution(min = 0) = 1 "Distance between levels";
  parameter Real offset = 0 "One of the levels";
equation
  law = {offset + noEvent(floor((v[1] - offset)/resolution + 0.5))*resolution};
end Quantizer;
