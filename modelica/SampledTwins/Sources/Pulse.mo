within SampledTwins.Sources;
block Pulse "High for a while, once or in every cycle"
  extends Sampled;
  parameter Real low = 0 "Level between pulses";
  parameter Real high = 1 "Level of a pulse";
  parameter Real at(unit = "s") = 0 "Start of the first pulse";
  parameter Real width(unit = "s", min = 0) = 1 "Length of a pulse";
  parameter Real cycle(unit = "s", min = 0) = 0 "Time from pulse to pulse; 0 for one pulse";
protected
  Real nearest = if cycle > 0 and t > at then at + noEvent(floor((t - at)/cycle + 0.5))*cycle
    else at "The nearest rise";
  Real rise = if Functions.reached(t, nearest, dt) or t <= at then nearest else nearest - cycle;
equation
  law = {if Functions.reached(t, rise, dt) and not Functions.reached(t, rise + width, dt)
    then high else low};
end Pulse;
