within SampledTwins.Control;
block LeadLag "y = gain (lead s + 1)/(lag s + 1) (u - u0), from rest; the input is delayed already"
  extends Sampled;
  parameter Real gain = 1 "Static gain";
  parameter Real lead(unit = "s", min = 0) = 0 "Time constant of the zero";
  parameter Real lag(unit = "s", min = 0) = 0 "Time constant of the pole";
  parameter Boolean startsAtInput = true "The first input takes the place of u0";
  parameter Real u0 = 0 "The input for which the output is 0";
protected
  parameter Real direct = if lag > 0 then lead/lag else 1;
  parameter Real share = if lag > 0 then 1 - exp(-dt/lag) else 1;
  discrete Real keptLagged(start = 0, fixed = true);
  discrete Real keptRest(start = 0, fixed = true);
  Real lagged = if first then v[1] else keptLagged;
  Real rest = if not startsAtInput then u0 elseif first then v[1] else keptRest;
  Real nextLagged = lagged + share*(v[1] - lagged);
equation
  when open then
    keptLagged = pre(nextLagged);
    keptRest = pre(rest);
  end when;
  law = {gain*(lagged + direct*(v[1] - lagged) - rest)};
end LeadLag;
