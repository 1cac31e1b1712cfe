within SampledTwins.Sources;
block Sine "y = offset + amplitude sin(2 pi frequency t + phase)"
  extends Sampled;
  parameter Real amplitude = 1 "Amplitude";
  parameter Real frequency(unit = "Hz") = 1 "Frequency";
  parameter Real offset = 0 "Mean";
  parameter Real phase(unit = "rad") = 0 "Phase at the time 0";
equation
  law = {offset + amplitude*sin(4*asin(1.0)*frequency*t + phase)};
end Sine;
