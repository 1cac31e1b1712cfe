within SampledTwins;
partial block Sampled "Follows its inputs during its round of an instant, and then holds them"
  parameter Real period(unit = "s", min = 0) = 0 "Sample time; 0 for every instant";
  parameter Integer round(min = 0) = 1 "Its round within an instant; 0 for all";
  parameter Real result_start[:] = {0} "Outputs before the first sample";
  input Real given[:] = zeros(0) "Inputs";
  output Real result[size(result_start, 1)] "Outputs";
protected
  outer SampleClock sampleClock;
  parameter Real dt(unit = "s") = if period > 0 then period else sampleClock.step;
  parameter Integer every = max(integer(period/sampleClock.grid + 0.5), 1);
  Boolean open(start = false, fixed = true) "A sample is being taken";
  Integer samples(start = 0, fixed = true) "Samples so far, with the present one";
  Boolean first = samples <= 1;
  discrete Real t(unit = "s", start = sampleClock.start, fixed = true) "Time of the sample";
  discrete Real held[size(given, 1)](each start = 1, each fixed = true);
  Real v[size(given, 1)] = if open then given else held "Inputs of the sample";
  Real law[size(result_start, 1)] "Outputs of the sample";
initial equation
  assert(period <= 0 or abs(every*sampleClock.grid - period) <= 1e-9*period
    and Functions.isMultiple(every, sampleClock.every),
    "The period must be a multiple of one of sampleClock.periods.");
equation
  open = sampleClock.round > 0 and (round == 0 or round == sampleClock.round)
    and (period <= 0 or sampleClock.onGrid and Functions.isMultiple(sampleClock.tick, {every}));
  when open then
    samples = pre(samples) + 1;
    t = sampleClock.t;
  end when;
  for i in 1:size(given, 1) loop
    when not open then
      held[i] = pre(v[i]);
    end when;
  end for;
  result = if samples > 0 then law else result_start;
  annotation(
    Documentation(info = "<html>
<p>A twin gives <code>law</code> as a function of <code>v</code> and its states. It also gives the
next value of each state, and takes that over when the next sample opens. So a sample may be
evaluated any number of times, and the last evaluation counts.</p>
</html>"));
end Sampled;
