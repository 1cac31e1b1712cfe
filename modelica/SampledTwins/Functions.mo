within SampledTwins;
package Functions "What the twins compute without events"
  function reached "Whether t is at or past an instant, whatever the rounding"
    input Real t, instant, dt;
    output Boolean answer;
  algorithm
    answer := t >= instant - 2e-9*dt - 4e-16*abs(instant);
  end reached;

  function isMultiple "Whether a tick is a multiple of any of some numbers"
    input Integer tick;
    input Integer every[:];
    output Boolean answer;
  algorithm
    answer := false;
    for i in 1:size(every, 1) loop
      answer := answer or mod(tick, every[i]) == 0;
    end for;
  end isMultiple;

  function ramp "The value of a ramp at the time t"
    input Real shape[4] "Start time, duration, first and last level";
    input Real t, dt;
    output Real y;
  algorithm
    y := if reached(t, shape[1] + shape[2], dt) then shape[4]
      elseif t <= shape[1] then shape[3]
      else shape[3] + (shape[4] - shape[3])*(t - shape[1])/shape[2];
  end ramp;

  function follow "The ramp in force once the timed events up to t have begun"
    input Real timed[:, 3];
    input Integer begunBefore;
    input Real shapeBefore[4];
    input Real t, dt;
    output Real shape[4];
    output Integer begun;
  protected
    Real level;
  algorithm
    shape := shapeBefore;
    begun := begunBefore;
    for i in 1:size(timed, 1) loop
      if i > begunBefore and reached(t, timed[i, 1], dt) then
        level := ramp(shape, timed[i, 1], 0);
        shape := {timed[i, 1], timed[i, 2], level, timed[i, 3]};
        begun := i;
      end if;
    end for;
  end follow;

  function fire "The ramp in force once the events whose counts have risen have begun"
    input Real triggered[:, 2];
    input Real rises[:];
    input Real shapeBefore[4];
    input Real t;
    output Real shape[4];
  protected
    Real level;
  algorithm
    shape := shapeBefore;
    for i in 1:size(triggered, 1) loop
      if rises[i] > 0 then
        level := ramp(shape, t, 0);
        shape := {t, triggered[i, 1], level, triggered[i, 2]};
      end if;
    end for;
  end fire;

  function fired "How many of the firings that were put into a ring are due at t"
    input Real due[:];
    input Real before, met, t, dt;
    output Real count;
  algorithm
    count := before;
    while count < met and reached(t, due[mod(integer(count), size(due, 1)) + 1], dt) loop
      count := count + 1;
    end while;
  end fired;

  function playBack "The columns of a table at the time t, and the row to search from next"
    input Real rows[:, :];
    input Boolean linear[:];
    input Integer from;
    input Real t, dt;
    output Integer row;
    output Real values[size(linear, 1)];
  protected
    Integer next;
    Real share;
  algorithm
    row := from;
    next := min(row + 1, size(rows, 1));
    while next > row and reached(t, rows[next, 1], dt) loop
      row := next;
      next := min(row + 1, size(rows, 1));
    end while;
    share := if next > row and t > rows[row, 1]
      then (t - rows[row, 1])/(rows[next, 1] - rows[row, 1]) else 0;
    for i in 1:size(linear, 1) loop
      values[i] := rows[row, i + 1]
        + (if linear[i] then share*(rows[next, i + 1] - rows[row, i + 1]) else 0);
    end for;
  end playBack;

  function hasPower "Whether base^exponent is a real number"
    input Real base, exponent;
    output Boolean answer;
  algorithm
    answer := base > 0 or (if base < 0 then floor(exponent) == exponent else exponent >= 0);
  end hasPower;

  function power "base^exponent, or 0 while a sample is open on inputs that have none"
    input Real base, exponent;
    output Real y;
  algorithm
    y := if exponent == 0 then 1 elseif base == 0 or not hasPower(base, exponent) then 0
      elseif base < 0 and mod(exponent, 2) == 1 then -(-base)^exponent else abs(base)^exponent;
  end power;

  function ranked "The value of a rank, counted from the lowest"
    input Real values[:];
    input Integer rank;
    output Real y;
  protected
    Integer below;
  algorithm
    y := min(values);
    for i in 1:size(values, 1) loop
      below := 0;
      for j in 1:size(values, 1) loop
        below := below + (if values[j] < values[i] then 1 else 0);
      end for;
      y := if below < rank then max(y, values[i]) else y;
    end for;
  end ranked;

  function curve "Straight between the points, and level beyond them"
    input Real xs[:], ys[:], x;
    output Real y;
  algorithm
    y := ys[1];
    for i in 2:size(xs, 1) loop
      if x >= xs[i] then
        y := ys[i];
      elseif x > xs[i - 1] then
        y := ys[i - 1] + (ys[i] - ys[i - 1])*(x - xs[i - 1])/(xs[i] - xs[i - 1]);
      end if;
    end for;
  end curve;

  function narrowed "An error, of which the part within the gap counts gain times"
    input Real error, gap, gain;
    output Real y;
  algorithm
    y := error - (1 - gain)*min(max(error, -gap), gap);
  end narrowed;

  function scheduled "kp, ki and kd from a schedule, interpolated in the form that it has"
    input Real schedule[:, 4];
    input Boolean standard;
    input Real x;
    output Real gains[3];
  algorithm
    for i in 1:3 loop
      gains[i] := curve(schedule[:, 1], schedule[:, i + 1], x);
    end for;
    if standard then
      gains[2] := if gains[2] < unlimited then gains[1]/gains[2] else 0;
      gains[3] := gains[1]*gains[3];
    end if;
  end scheduled;

  function integrates "Whether any row of a schedule has an integral gain"
    input Real schedule[:, 4];
    input Boolean standard;
    output Boolean answer;
  algorithm
    answer := false;
    for i in 1:size(schedule, 1) loop
      answer := answer or (if standard then schedule[i, 2] <> 0 and schedule[i, 3] < unlimited
        else schedule[i, 3] <> 0);
    end for;
  end integrates;
end Functions;
