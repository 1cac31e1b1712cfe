within SampledTwins.Control;
block LinearController "A linear law within limits; the inputs are setpoint, measurement, blocked"
  extends Recursion;
  parameter Real bias = 0 "Output at rest";
  parameter Real y0 = 0 "Measurement at rest";
  parameter Boolean startsAtInput = false "The first measurement takes the place of y0";
  parameter Real lower = -unlimited "Lower limit of the output";
  parameter Real upper = unlimited "Upper limit of the output";
  discrete output Real moved(start = 0, fixed = true) "The last output, less the bias";
  output Real saturation "1 or -1 while the output is below or above what the law wants";
protected
  discrete Real keptRest(start = 0, fixed = true);
  Real rest = if not startsAtInput then y0 elseif first then v[2] else keptRest;
  Real wanted = bias + response[1];
equation
  when open then
    moved = if first then 0 else pre(law[1]) - bias;
    keptRest = pre(rest);
  end when;
  w = {v[1] - rest, v[2] - rest, moved};
  state = if first then zeros(order) else kept;
  law = {min(max(if noEvent(v[3]*(response[1] - moved) > 0) then bias + moved else wanted,
    lower), upper)};
  saturation = noEvent(if wanted > law[1] then 1 elseif wanted < law[1] then -1 else 0);
end LinearController;
