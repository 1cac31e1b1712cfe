within SampledTwins.Links;
partial block Link "One signal in and one out"
  parameter Real y_start = 0 "Output before the first sample";
  extends Sampled(final given = {u}, final result_start = {y_start});
  extends Box;
  RealInput u annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
equation
  y = result[1];
end Link;
