within SampledTwins;
model SampleClock "The instants of a run, and the rounds within each"
  parameter Real start(unit = "s") = 0 "Start time of the run";
  parameter Real step(unit = "s", min = 0) = 1 "Communication step";
  parameter Real grid(unit = "s", min = 0) = step "Common divisor of the step and all periods";
  parameter Real last(unit = "s") = unlimited
    "A grid point at the stop time, which rounding must not push past it";
  parameter Real periods[:](each unit = "s") = {step} "The step, and the periods of the blocks";
  parameter Real jumps[:](each unit = "s") = {unlimited}
    "Further instants in rising order, at which sources jump; the last is never reached";
  parameter Integer rounds(min = 1) = 1 "Rounds in an instant";
  parameter Real window(unit = "s", min = 0) = 0
    "How long before and after an instant its round is open" annotation(Evaluate = true);
  discrete Real t(unit = "s", start = start, fixed = true) "Time of the latest instant";
  Integer tick(start = -1, fixed = true) "Grid points since the start";
  Integer round(start = 0, fixed = true) "From 1 to rounds within an instant, else 0";
  Boolean onGrid(start = false, fixed = true) "The latest instant is not one of the jumps";
  final parameter Integer every[size(periods, 1)] = {integer(periods[i]/grid + 0.5)
    for i in 1:size(periods, 1)} "The periods, in grid points";
protected
  Integer passed(start = 0, fixed = true) "Jumps so far";
  discrete Real upcoming(unit = "s", start = jumps[1], fixed = true) "The next jump";
  Boolean beats "A grid point is reached";
  Boolean regular "A grid point begins an instant";
  Boolean begins(start = false, fixed = true) "An instant begins";
  Boolean waits "The window is open";
equation
  beats = if window > 0 then sample(start, unlimited) or sample(start + grid - window, grid)
    else sample(start, grid) or sample(last, unlimited);
  when beats then
    tick = integer((time - start)/grid + 0.5);
  end when;
  when time >= pre(upcoming) then
    passed = pre(passed) + 1;
    upcoming = jumps[passed + 1];
  end when;
  regular = tick <> pre(tick) and Functions.isMultiple(tick, every);
  begins = regular or passed <> pre(passed);
  when begins then
    onGrid = regular;
    t = if regular then start + tick*grid else pre(upcoming);
  end when;
  waits = if window > 0 then time < t + window else false;
  round = if pre(begins) then 1
    elseif pre(round) > 0 and pre(round) < rounds then pre(round) + 1
    elseif waits then pre(round) else 0;
  when initial() then
    assert(abs(time - start) <= 1e-6*grid, "The run must begin at sampleClock.start.");
  end when;
  annotation(
    defaultComponentName = "sampleClock",
    defaultComponentPrefixes = "inner",
    Icon(graphics = {
      Ellipse(extent = {{-100, -100}, {100, 100}}, fillColor = {255, 255, 255},
        fillPattern = FillPattern.Solid),
      Line(points = {{0, 80}, {0, 0}, {50, -30}}),
      Text(extent = {{-200, 110}, {200, 170}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>One clock serves all blocks, so that samples of different periods coincide exactly. Each round
is one pass of the event iteration. The first comes after the time event itself, so a plant's own
samples see the inputs of the step that has ended.</p>
<p>A co-simulation master sets the inputs of an FMU after its step has reached the instant. With a
<code>window</code>, the sample is open then, even if the master's time is a little off. So the
block adds no hidden delay.</p>
</html>"));
end SampleClock;
