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
  Real shape[4] = Functions.fire(triggered, v - counts, planned, t) "The ramp in force";
equation
  when open then
    counts = if first then zeros(size(given, 1)) else pre(held);
    (planned, begun) = Functions.follow(timed, pre(begun),
      if first then {-unlimited, 0, before, before} else pre(shape), t, dt);
  end when;
  law = {Functions.ramp(shape, t, dt)};
end Timeline;
