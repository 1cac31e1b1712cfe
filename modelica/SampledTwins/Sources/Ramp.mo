within SampledTwins.Sources;
block Ramp "From before to after in a straight line, or in a step"
  extends Sampled(result_start = {if sampleClock.start <= at then before
    else Functions.ramp({at, duration, before, after}, sampleClock.start, 0)});
  parameter Real before = 0 "First level";
  parameter Real after = 1 "Last level";
  parameter Real at(unit = "s") = 0 "When it leaves the first level";
  parameter Real duration(unit = "s", min = 0) = 0 "How long it takes";
equation
  law = {Functions.ramp({at, duration, before, after}, t, dt)};
end Ramp;
