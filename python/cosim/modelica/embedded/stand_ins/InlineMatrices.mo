package InlineMatrices "What the standard library leaves to LAPACK"
  function solve "Solves A*x = b by elimination with partial pivoting"
    input Real A[:, size(A, 1)];
    input Real b[size(A, 1)];
    output Real x[size(b, 1)];
  protected
    Integer n = size(b, 1);
    Real rows[n, n + 1] = [A, b];
  algorithm
    for k in 1:n loop
      for i in k + 1:n loop
        if abs(rows[i, k]) > abs(rows[k, k]) then
          rows[{i, k}, :] := rows[{k, i}, :];
        end if;
      end for;
      assert(abs(rows[k, k]) > 0, "the matrix given to solve is singular");
      for i in k + 1:n loop
        rows[i, :] := rows[i, :] - rows[i, k]/rows[k, k]*rows[k, :];
      end for;
    end for;
    for k in n:-1:1 loop
      x[k] := (rows[k, n + 1] - rows[k, k + 1:n]*x[k + 1:n])/rows[k, k];
    end for;
  end solve;
end InlineMatrices;
