within SampledTwins.Signals;
block Product "y = u1^e1 u2^e2 ..."
  extends Sampled;
  parameter Real exponents[:] = {1, 1} "One for each input";
equation
  law = {product({Functions.power(v[i], exponents[i]) for i in 1:size(exponents, 1)})};
  for i in 1:size(exponents, 1) loop
    assert(Functions.hasPower(held[i], exponents[i]),
      "An input has no such power. Put a Limiter ahead of it.");
  end for;
end Product;
