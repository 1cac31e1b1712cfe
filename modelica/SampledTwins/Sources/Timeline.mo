within SampledTwins.Sources;
block Timeline "Drives one input through its events; each input counts the firings of a trigger"
  extends Sampled;
  parameter Real before = 0 "The value until the first event";
  parameter Real timed[:, 3] = zeros(0, 3) "Rows of time, duration and value, in order of time";
  parameter Real triggered[:, 2] = zeros(0, 2) "Duration and value for each input";
protected
  discrete Real counts[size(given, 1)](each start = 0, each fixed = true);
  Integer begun(start = 0, fixed = true) "Timed events so far";
  discrete Real planned[4](each start = 0, each fixed = true) "The ramp after those";
  Real ramps[size(given, 1) + 1, 4] "The ramp after each input has had its turn";
equation
  when open then
    counts = if first then zeros(size(given, 1)) else pre(held);
    (planned, begun) = Functions.follow(timed, pre(begun),
      if first then {-unlimited, 0, before, before} else pre(ramps[end, :]), t, dt);
  end when;
  ramps[1, :] = planned;
  for i in 1:size(given, 1) loop
    ramps[i + 1, :] = if noEvent(abs(v[i] - counts[i]) > 0)
      then {t, triggered[i, 1], Functions.ramp(ramps[i, :], t, 0), triggered[i, 2]}
      else ramps[i, :];
  end for;
  law = {Functions.ramp(ramps[end, :], t, dt)};
end Timeline;
