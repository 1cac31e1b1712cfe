package Plants "Ways in which the parts of a plant hang together, each with n states"
  partial model Plant
    parameter Integer n;
    input Real u(start = 1);
    output Real y;
  end Plant;

  model Chain "Reactors in series, each with a fast intermediate. A third of the product goes back."
    extends Plant;
    parameter Integer m = div(n, 2);
    Real a[m](each start = 0.5, each fixed = true), b[m](each start = 0, each fixed = true);
  equation
    der(a[1]) = u + a[m]/3 - a[1] - 0.01*a[1]^2 + 1e3*(b[1] - 0.1*a[1]);
    for i in 2:m loop
      der(a[i]) = a[i - 1] - a[i] - 0.01*a[i]^2 + 1e3*(b[i] - 0.1*a[i]);
    end for;
    der(b) = 1e3*(0.1*a - b);
    y = a[2];
  end Chain;

  model Star "Unlike tubes side by side, which all exchange heat with one shell"
    extends Plant;
    parameter Integer m = n - 1;
    Real T[m](each start = 0, each fixed = true), shell(start = 0, fixed = true);
  equation
    for i in 1:m loop
      der(T[i]) = (1e3 + 4e3*i/m)*(u - T[i]) + 200*(shell - T[i])*(1 + 0.1*T[i]);
    end for;
    der(shell) = sum(T)/m - shell;
    y = shell;
  end Star;

  model Tube "A star too: the cells of one tube in a shell. More of them carry a sharper front."
    extends Plant;
    parameter Integer m = n - 1;
    Real T[m](each start = 0, each fixed = true), shell(start = 0, fixed = true);
  equation
    for i in 1:m loop
      der(T[i]) = 100*m*((if i == 1 then u else T[i - 1]) - T[i]) + shell - T[i];
    end for;
    der(shell) = (sum(T)/m - shell)/10;
    y = T[m];
  end Tube;

  model Grid "A thin plate that is heated along one edge, and radiates"
    extends Plant;
    parameter Integer m = integer(sqrt(n) + 0.5);
    Real T[m, m](each start = 0, each fixed = true);
  equation
    for i in 1:m, j in 1:m loop
      der(T[i, j]) = 2e3*(T[max(i - 1, 1), j] + T[min(i + 1, m), j] + T[i, max(j - 1, 1)]
        + T[i, min(j + 1, m)] - 4*T[i, j]) - T[i, j]^2 + (if i == 1 then 100*j/m*(u - T[i, j]) else 0);
    end for;
    y = T[2, m];
  end Grid;

  model Network "Two mains with cross pipes, and a vessel at each junction. All flows form one loop."
    extends Plant;
    parameter Integer m = div(n, 2);
    Real p[m, 2](each start = 1), q[m, 2](each start = 1), cross[m], draw[m, 2](each start = 1);
    Real level[m, 2](each start = 0, each fixed = true);
  equation
    for i in 1:m, j in 1:2 loop
      (if i == 1 then 2 + u else p[i - 1, j]) - p[i, j] = j/m*q[i, j]*sqrt(q[i, j]^2 + 0.01);
      p[i, j] - level[i, j] = draw[i, j]*sqrt(draw[i, j]^2 + 0.01);
      q[i, j] = (if i < m then q[i + 1, j] else 0) + (draw[i, j] + (3 - 2*j)*cross[i])/m;
      der(level[i, j]) = (if j == 1 then 1e3 else 1)*(draw[i, j] - level[i, j]);
    end for;
    for i in 1:m loop
      p[i, 1] - p[i, 2] = cross[i]*sqrt(cross[i]^2 + 0.01);
    end for;
    y = level[m, 2];
  end Network;
end Plants;
