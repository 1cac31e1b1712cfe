within SampledTwins.Signals;
block Curves "For each output, a curve that is straight between its points, and level beyond"
  extends Sampled;
  parameter Real u_points[:, :] "A row of rising inputs for each output";
  parameter Real y_points[size(u_points, 1), size(u_points, 2)] "The outputs there";
equation
  law = {Functions.curve(u_points[i, :], y_points[i, :], v[1]) for i in 1:size(u_points, 1)};
end Curves;
