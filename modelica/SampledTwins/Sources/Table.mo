within SampledTwins.Sources;
block Table "Plays back rows. Beyond its ends, the end values hold"
  extends Sampled;
  constant Real rows[:, :] "The time, and a column for each output";
  parameter Boolean linear[size(result_start, 1)] "A column follows lines, and is not held";
protected
  Integer row(start = 1, fixed = true) "The latest row that is reached, or else the first";
  discrete Real values[size(linear, 1)](each start = 0, each fixed = true);
equation
  when open then
    (row, values) = Functions.playBack(rows, linear, pre(row), t, dt);
  end when;
  law = values;
end Table;
