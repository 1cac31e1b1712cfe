model Lag "The cheapest plant that there is"
  input Real u(start = 1);
  output Real y(start = 0, fixed = true);
equation
  der(y) = u - y;
end Lag;
