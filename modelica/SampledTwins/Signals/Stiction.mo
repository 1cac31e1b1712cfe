within SampledTwins.Signals;
block Stiction "A valve that sticks, and then slips"
  extends Follower;
  parameter Real static(min = 0) = 0 "Static friction, (band + jump)/2";
  parameter Real sliding = static "Sliding friction, (band - jump)/2";
equation
  law = {noEvent(if v[1] - last > static then v[1] - sliding
    elseif v[1] - last < -static then v[1] + sliding else last)};
end Stiction;
