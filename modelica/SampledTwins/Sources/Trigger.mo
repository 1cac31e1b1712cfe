within SampledTwins.Sources;
block Trigger "Counts the firings of an event; the inputs are its condition and an earlier count"
  extends Sampled;
  parameter Real at(unit = "s") = -unlimited "The earliest time";
  parameter Real wait(unit = "s", min = 0) = 0 "From the condition to the firing";
  parameter Boolean repeat = false "It fires more than once";
  parameter Boolean follows = false "An earlier event arms it";
  parameter Real earlierDuration(unit = "s", min = 0) = 0 "Length of that event's ramp";
  parameter Boolean blindAtFirst = false "The condition has no value at the first instant";
  constant Integer room(min = 1) = 1 "How many firings can be waiting";
protected
  discrete Real kept[4](each start = 0, each fixed = true);
  discrete Real due[room](each start = 0, each fixed = true) "Times of the firings, in a ring";
  Real earlierCount = kept[1];
  Real met = kept[2] "How often the condition was met before this instant";
  Real ripe = kept[3] "How many of those have fired by now";
  Real armedFrom = if follows and noEvent(abs(v[2] - earlierCount) > 0)
    and (repeat or earlierCount <= 0) then max(t + earlierDuration, at) else kept[4];
  Boolean known = not (first and blindAtFirst);
  Real meets = if known and noEvent(v[1] > 0.5 and t >= armedFrom - 2e-9*dt
    - 4e-16*abs(armedFrom)) then 1 else 0;
  Real nextMet = met + meets;
  Real nextArmedFrom = noEvent(if meets > 0 then unlimited
    elseif known and repeat and not follows and v[1] < 0.5 then at else armedFrom);
equation
  when open then
    due = {if not first and pre(meets) > 0 and abs(mod(pre(met), room) + 1 - i) < 0.5
      then pre(t) + wait else pre(due[i]) for i in 1:room};
    kept = if first then {0, 0, 0, if follows then unlimited else at} else {pre(v[2]),
      pre(nextMet), Functions.fired(due, pre(law[1]), pre(nextMet), t, dt), pre(nextArmedFrom)};
    assert(first or pre(nextMet) - pre(law[1]) <= room, "More firings wait than there is room.");
  end when;
  law = {ripe + (if Functions.reached(t, t + wait, dt) then meets else 0)};
end Trigger;
