within SampledTwins.Signals;
block Noise "y = u + noise that was drawn beforehand"
  extends Sampled;
  constant Real drawn[:] "The noise of each sample";
protected
  discrete Real noise(start = 0, fixed = true);
equation
  when open then
    noise = drawn[mod(samples - 1, size(drawn, 1)) + 1];
    assert(samples <= size(drawn, 1), "The noise is used up, and repeats itself.",
      AssertionLevel.warning);
  end when;
  law = {v[1] + noise};
end Noise;
