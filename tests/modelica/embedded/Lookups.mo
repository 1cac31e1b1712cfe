package Lookups "Modifiers, sizes and tables. Each model's comment gives y at t = 1, as Python."
  import Modelica.Blocks.Sources.CombiTimeTable;
  import Modelica.Blocks.Tables.{CombiTable1Ds, CombiTable1Dv, CombiTable2Ds};
  import Modelica.Blocks.Types.{Extrapolation, Smoothness};

  package Parts
    record Pair
      Real a = 0, b = 0, c = 0;
    end Pair;

    model Holder
      replaceable Pair pair(a = 1);
    end Holder;

    model Row
      Pair pairs[3];
    end Row;

    type Position = Modelica.Units.SI.Length[3];
    connector Argument = input Real;

    function difference
      Argument a, b;
      output Real y = a - b;
    end difference;

    function area
      input Real stop;
      output Real y = 0;
    algorithm
      for x in 0:0.25:stop loop
        y := y + x;
      end for;
    end area;
  end Parts;

  model OnlyOriginalModifiersOutliveARedeclaration "301"
    model Second = Parts.Holder(redeclare replaceable Parts.Pair pair(b = 20));
    Second third(redeclare Parts.Pair pair(c = 300));
    Real y = third.pair.a + third.pair.b + third.pair.c;
  end OnlyOriginalModifiersOutliveARedeclaration;

  model WholeRecordBeatsItsOwnModifier "3"
    parameter Parts.Pair pair(a = 1) = Parts.Pair(3, 4, 5);
    Real y = pair.a;
  end WholeRecordBeatsItsOwnModifier;

  model EachInNestedArrays "2 + 30 + 400"
    Parts.Row rows[2](pairs(each a = 2, each b = {10, 30}), each pairs.c = {0, 0, 400});
    Real y = rows[2].pairs[3].a + rows[2].pairs[3].b + rows[2].pairs[3].c;
  end EachInNestedArrays;

  model InheritedTwiceAlike "5"
    model Base
      parameter Real k = 1;
    end Base;
    model Other
      parameter Real k = 2;
    end Other;
    extends Base(k = 5);
    extends Other(k = 5);
    Parts.Position position = {0, k, 0};
    Real y = position[2];
  end InheritedTwiceAlike;

  model SquareMatrix "1 + 15"
    parameter Real A[:, size(A, 1)] = [1, 2; 3, 4];
    Real y = (A^0)[1, 1] + (A^2)[2, 1];
  end SquareMatrix;

  model Arguments "3 + 2.5"
    parameter Real stop = 1;
    Real y = Parts.difference(b = 2, a = 5) + Parts.area(stop);
  end Arguments;

  model SecondDerivative "cos(1) + 2*sin(1)"
    Real y(start = 1, fixed = true);
  initial equation
    der(y) = 2;
  equation
    der(der(y)) = -y;
  end SecondDerivative;

  model TableBetweenRows "3.5 + 15"
    CombiTable1Ds table(table = [1, 2, 10; 2, 5, 20; 4, -1, 0], u = 1.5*time);
    Real y = sum(table.y);
  end TableBetweenRows;

  model TableBeyondItsRows "(-1 - 4) + (2 - 1) + (3.5 + 2)"
    parameter Real rows[:, 2] = [1, 2; 2, 5; 4, -1];
    CombiTable1Dv sloped(table = rows, columns = {2, 2}, u = {0, 5*time});
    CombiTable1Dv held(
      table = rows, columns = {2, 2}, u = {0, 5*time}, extrapolation = Extrapolation.HoldLastPoint);
    CombiTable1Dv repeated(
      table = rows, columns = {2, 2}, u = {-1.5, 6*time}, extrapolation = Extrapolation.Periodic);
    Real y = sum(sloped.y + held.y + repeated.y);
  end TableBeyondItsRows;

  model TableInTwoDimensions "1.5*14 + 10 + 3*14"
    CombiTable2Ds tables[3](
      each table = [0, 10, 20, 40; 1, 10, 20, 40; 2, 20, 40, 80],
      smoothness = {Smoothness.LinearSegments, Smoothness.ConstantSegments, Smoothness.ConstantSegments},
      u1 = {1.5, 1.5, 3},
      each u2 = 14*time);
    Real y = sum(tables.y);
  end TableInTwoDimensions;

  model SolveWithAZeroPivot "123"
    Real x[3] = Modelica.Math.Matrices.solve([time - 1, 2, 1; 1, 0, 3; 4, 1, 0], {7, 10, 6});
    Real y = x*{100, 10, 1};
  end SolveWithAZeroPivot;

  model RecordWithAConstant "3"
    record Sized
      constant Integer n = 2;
      Real v[n];
    end Sized;
    Sized sized;
    Real y = sized.v[2];
  equation
    sized = Sized({2, 3});
  end RecordWithAConstant;

  model TinyFlowsMix "(10 + 3*20)/4"
    connector Port
      Real p;
      flow Real q(nominal = 1e-12);
      stream Real c;
    end Port;
    model End
      Port port;
    end End;
    End a(port(q = -1e-13, c = 10)), b(port(q = -3e-13, c = 20)), drain(port(p = 0, c = 0));
    Real y = inStream(drain.port.c);
  equation
    connect(a.port, drain.port);
    connect(b.port, drain.port);
  end TinyFlowsMix;

  model TimeTableWithAJump "10 + 0.2*1 + 0.2*4 + 0.4*4"
    CombiTimeTable table(
      table = [0, 0; 1, 2; 1, 4; 2, 4], timeScale = 0.2, startTime = 0.2, offset = {10});
    Real y(start = 0, fixed = true);
  equation
    der(y) = table.y[1];
  end TimeTableWithAJump;

  model TimeTableOfNarrowPulses "4*0.001*100"
    CombiTimeTable table(
      table = [0, 0; 0.1, 100; 0.101, 0; 0.25, 0],
      smoothness = Smoothness.ConstantSegments,
      extrapolation = Extrapolation.Periodic);
    Real y(start = 0, fixed = true);
  equation
    der(y) = table.y[1];
  end TimeTableOfNarrowPulses;
end Lookups;
