within SampledTwins.Sources;
block Constant "y = value"
  parameter Real value = 0 "The output";
  output Real result[1] = {value} "Output";
end Constant;
