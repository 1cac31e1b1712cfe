within SampledTwins.Control;
block StateSpace "y = y0 + G (u - u0), with a discrete G"
  extends Recursion;
  parameter Real u0[:] = zeros(size(given, 1)) "Inputs at the operating point";
  parameter Real y0[:] = zeros(size(result_start, 1)) "Outputs there";
  parameter Real beginning[:, :] = zeros(order, 1 + size(given, 1))
    "The first state is this times {1, u - u0}";
equation
  w = v - u0;
  for i in 1:order loop
    state[i] = if first then beginning[i, :]*cat(1, {1}, w) else kept[i];
  end for;
  law = y0 + response;
end StateSpace;
