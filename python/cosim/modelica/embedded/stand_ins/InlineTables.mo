package InlineTables "The standard library's table blocks, for tables that are given in the model"
  import Modelica.Blocks.Interfaces.{RealInput, RealOutput};
  import Modelica.Blocks.Types.{Extrapolation, Smoothness, TimeEvents};

  block CombiTable1Ds "Looks up all columns at one input"
    extends Lookup;
    final parameter Integer nout = size(columns, 1);
    RealInput u;
    RealOutput y[nout];
  equation
    for i in 1:nout loop
      y[i] = lookUp(table[:, 1], table[:, columns[i]], u, smoothness, extrapolation);
    end for;
  end CombiTable1Ds;

  block CombiTable1Dv "Looks up each column at an input of its own"
    extends Lookup;
    final parameter Integer n = size(columns, 1);
    RealInput u[n];
    RealOutput y[n];
  equation
    for i in 1:n loop
      y[i] = lookUp(table[:, 1], table[:, columns[i]], u[i], smoothness, extrapolation);
    end for;
  end CombiTable1Dv;

  block CombiTable2Ds "Looks up u1 in the first column, and u2 in the first row"
    extends Table;
    final parameter Real u_min[2] = {table[2, 1], table[1, 2]};
    final parameter Real u_max[2] = {table[end, 1], table[1, end]};
    RealInput u1, u2;
    RealOutput y;
  equation
    requireRising(table[2:end, 1]);
    requireRising(table[1, 2:end]);
    // Beyond either grid, the library extrapolates constant segments bilinearly.
    y = if extrapolation == Extrapolation.LastTwoPoints and min(size(table)) > 2
      and noEvent(u1 < u_min[1] or u1 > u_max[1] or u2 < u_min[2] or u2 > u_max[2])
      then lookUpTwice(table, u1, u2, Smoothness.LinearSegments, extrapolation)
      else lookUpTwice(table, u1, u2, smoothness, extrapolation);
  end CombiTable2Ds;

  block CombiTimeTable "Follows a table in time, with an event at each row"
    extends Columns;
    parameter Real timeScale(unit = "s") = 1 "The time that 1 in the first column stands for";
    parameter Real offset[:] = {0} "Is added to the outputs";
    parameter Real startTime(unit = "s") = 0 "Before it, the outputs are the offsets";
    parameter Real shiftTime(unit = "s") = startTime "Is added to the times of the table";
    parameter TimeEvents timeEvents = TimeEvents.Always "Has no effect";
    final parameter Integer nout = max(size(columns, 1), size(offset, 1));
    final parameter Real t_minScaled = table[1, 1];
    final parameter Real t_maxScaled = table[end, 1];
    final parameter Real t_min(unit = "s") = t_minScaled*timeScale;
    final parameter Real t_max(unit = "s") = t_maxScaled*timeScale;
    RealOutput y[nout];
  protected
    parameter Real times[:] = table[:, 1]*timeScale .+ shiftTime;
    Real elapsed = if extrapolation == Extrapolation.Periodic and size(table, 1) > 1
      then (t_max - t_min)*floor((time - times[1])/(t_max - t_min)) else 0 "In whole periods";
    Integer row = sum(if time >= times[i] + elapsed then 1 else 0 for i in 1:size(table, 1));
  equation
    for i in 2:size(table, 1) loop
      assert(table[i, 1] >= table[i - 1, 1], "the times of the table must not fall");
    end for;
    if extrapolation == Extrapolation.NoExtrapolation and size(table, 1) > 1 then
      assert(time < startTime or row > 0 and time <= times[end] + 1e-9*(t_max - t_min),
        "the time is outside the table");
    end if;
    for i in 1:nout loop
      y[i] = offset[min(i, end)] + (if time < startTime then 0 else
        inRow(times, table[:, columns[i]], row, time - elapsed, smoothness, extrapolation));
    end for;
  end CombiTimeTable;

  partial block Table
    parameter Boolean tableOnFile = false annotation(Evaluate = true);
    parameter Real table[:, :] = if tableOnFile then tableFromFile() else fill(0.0, 0, 2)
      "The first column is what the others are looked up by";
    parameter Smoothness smoothness = Smoothness.LinearSegments annotation(Evaluate = true);
    parameter Extrapolation extrapolation = Extrapolation.LastTwoPoints annotation(Evaluate = true);
    parameter String tableName = "NoName", fileName = "NoName", delimiter = ",";
    parameter Integer nHeaderLines = 0 "Has no effect";
    parameter Boolean verboseRead = true "Has no effect";
    parameter Boolean verboseExtrapolation = false "Has no effect";
  equation
    if tableOnFile then
      tableFromFile();
    end if;
  end Table;

  partial block Columns
    extends Table;
    parameter Integer columns[:] = 2:size(table, 2) "The columns that give the outputs";
  end Columns;

  partial block Lookup
    extends Columns;
    final parameter Real u_min = table[1, 1];
    final parameter Real u_max = table[end, 1];
  equation
    requireRising(table[:, 1]);
  end Lookup;

  function requireRising
    input Real grid[:];
  algorithm
    for i in 2:size(grid, 1) loop
      assert(grid[i] > grid[i - 1], "the grid of the table must rise");
    end for;
  end requireRising;

  function lookUp
    input Real grid[:], values[:], u;
    input Smoothness smoothness;
    input Extrapolation extrapolation;
    output Real y;
  protected
    Real at = u;
  algorithm
    if size(grid, 1) > 1 and (u < grid[1] or u > grid[end]) then
      assert(extrapolation <> Extrapolation.NoExtrapolation, "the input is outside the table");
      if extrapolation == Extrapolation.Periodic then
        at := if u < grid[1] then grid[1] + mod(u - grid[1], grid[end] - grid[1])
          else grid[end] - mod(grid[end] - u, grid[end] - grid[1]);
      end if;
    end if;
    y := inRow(grid, values, sum(if at >= x then 1 else 0 for x in grid), at, smoothness,
      extrapolation);
  end lookUp;

  function lookUpTwice
    input Real table[:, :], u1, u2;
    input Smoothness smoothness;
    input Extrapolation extrapolation;
    output Real y;
  protected
    Real column[:] = lookUp(table[1, 2:end], table[2:end, 2:end], u2, smoothness, extrapolation);
  algorithm
    y := lookUp(table[2:end, 1], column, u1, smoothness, extrapolation);
  end lookUpTwice;

  function inRow
    input Real grid[:], values[:];
    input Integer row "How many points of the grid u has reached";
    input Real u;
    input Smoothness smoothness;
    input Extrapolation extrapolation;
    output Real y = values[max(row, 1)];
  protected
    Integer left = min(max(row, 1), size(grid, 1) - 1);
    Boolean slopes = if row == 0 or row == size(grid, 1)
      then extrapolation == Extrapolation.LastTwoPoints else smoothness == Smoothness.LinearSegments;
  algorithm
    if smoothness <> Smoothness.LinearSegments and smoothness <> Smoothness.ConstantSegments then
      splineInterpolation();
    end if;
    if size(grid, 1) > 1 and slopes and grid[left + 1] > grid[left] then
      y := values[left]
        + (values[left + 1] - values[left])*(u - grid[left])/(grid[left + 1] - grid[left]);
    end if;
  end inRow;

  // A model that calls one of these gets the installed library's own blocks instead.
  function tableFromFile "a table from a file"
    output Real table[1, 2];
  external "library";
  end tableFromFile;

  function splineInterpolation "a table with splines"
  external "library";
  end splineInterpolation;
end InlineTables;
