within SampledTwins.Signals;
block Selector "The mean of the inputs of two ranks: the lowest, the highest or the median"
  extends Sampled;
  parameter Integer ranks[2](each min = 1) = {1, 1} "Counted from the lowest input";
equation
  law = {(Functions.ranked(v, ranks[1]) + Functions.ranked(v, ranks[2]))/2};
end Selector;
