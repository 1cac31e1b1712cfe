within SampledTwins.Control;
partial block Recursion "{next state, response} = matrix {state, w}"
  extends Sampled;
  parameter Real matrix[:, :] "[A, B; C, D], which holds for this period alone";
protected
  parameter Integer order = size(matrix, 1) - size(result_start, 1);
  Real w[size(matrix, 2) - order] "Deviations of the inputs";
  discrete Real kept[order](each start = 0, each fixed = true);
  Real state[order];
  Real stepped[size(matrix, 1)] = matrix*cat(1, state, w);
  Real response[size(result_start, 1)] = stepped[order + 1:end];
equation
  for i in 1:order loop
    when open then
      kept[i] = pre(stepped[i]);
    end when;
  end for;
end Recursion;
