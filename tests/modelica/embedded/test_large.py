"""Plants whose Jacobians are sparse, or would be dense but for auxiliaries. SciPy is the judge."""

import fmpy
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import root

import cosim
from support.declarations import as_imported
from support.fmi_calls import CS, ME, instance, simulate

N = 70
TEXT = f"""package Large
  constant Integer n = {N};
  model Shell "One state touches all others"
    input Real u(start = 1);
    output Real y(start = 0, fixed = true);
    Real T[n](each start = 0, each fixed = true);
  equation
    for i in 1:n loop
      der(T[i]) = 1e4*((if i == 1 then u else T[i - 1]) - T[i]) + 100*i*(y - T[i])*(1 + T[i]);
    end for;
    der(y) = 1e3*(sum(T[i]^2*i for i in 1:n)/n^2 - y);
  end Shell;
  model Header "Vessels on two headers with links between them. At the start nothing flows."
    input Real u(start = 0);
    output Real y = h[n];
    Real h[n](each start = 0, each fixed = true), q[n], p[2], link;
  equation
    for i in 1:n loop
      p[if i <= 50 then 1 else 2] - h[i] = q[i] + i*q[i]*abs(q[i]);
      der(h[i]) = (if mod(i, 2) == 0 then 1 else 1e4)*(q[i] - h[i]);
    end for;
    u*time - p[1] = 0.01*(sum(q[1:50]) + link);
    p[1] - p[2] = link*abs(link);
    link = sum(q[51:n]);
  end Header;
  model Diodes "Their slopes swing over many decades"
    output Real v[10], i[10];
  equation
    for k in 1:10 loop
      i[k] + 1e-12 = 1e-12*exp(v[k]/0.025);
      10*k*sin(17*time) = v[k] + 1e4*i[k] + 1e-6*(v*v);
    end for;
  end Diodes;
end Large;"""
NUMBERS = np.arange(1, N + 1)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    source = tmp_path_factory.mktemp("large") / "Large.mo"
    source.write_text(TEXT)
    return lambda name: cosim.build(f"Large.{name}", source, "embedded")


def integrated(rates, count, stop):
    times = np.linspace(0, stop, 5)
    return solve_ivp(rates, (0, stop), np.zeros(count), "LSODA", times, rtol=1e-10, atol=1e-13).y


@pytest.fixture(scope="module")
def shell():
    def rates(_, x):
        tubes, y = x[:N], x[N]
        own = 1e4 * (np.append(1, tubes[:-1]) - tubes) + 100 * NUMBERS * (y - tubes) * (1 + tubes)
        return np.append(own, 1e3 * (tubes**2 @ NUMBERS / N**2 - y))

    return integrated(rates, N + 1, 0.2)[N]


@pytest.mark.parametrize("kind", [CS, ME])
def test_a_state_that_touches_all_others(built, shell, kind):
    result = simulate(built("Shell"), kind, 0.2, 0.05)
    assert result["plant.y"] == pytest.approx(shell, rel=1e-7)


@pytest.mark.parametrize("dependencies", ["true", "none", "false"])
def test_what_an_fmu_declares_cannot_change_the_result(built, shell, tmp_path, dependencies):
    path = as_imported(built("Shell"), tmp_path / "other.fmu", dependencies)
    assert simulate(path, ME, 0.2, 0.05)["plant.y"] == pytest.approx(shell, rel=1e-7)


def flows(drive, levels):
    """In closed form for given pressures, which leaves two unknowns."""

    def of(pressures):
        drop = np.repeat(pressures, (50, N - 50)) - levels
        return 2 * drop / (1 + np.sqrt(1 + 4 * NUMBERS * abs(drop)))

    def misses(p):
        link = of(p)[50:].sum()
        return drive - p[0] - 0.01 * of(p).sum(), p[0] - p[1] - link * abs(link)

    return of(root(misses, (drive / 2, drive / 10), tol=1e-13).x)


def test_a_large_loop_that_all_states_act_on(built):
    speeds = np.where(NUMBERS % 2, 1e4, 1)
    expected = integrated(lambda t, h: speeds * (flows(t, h) - h), N, 1)[-1]
    for kind in (CS, ME):
        result = simulate(built("Header"), kind, 1, 0.25, {"u": 1})
        assert result["plant.y"] == pytest.approx(expected, rel=1e-6)


def test_an_old_jacobian_that_is_too_steep_lets_no_wrong_solution_pass(built):
    result = simulate(built("Diodes"), CS, 1, 0.05)
    v, i = (np.array([result[f"plant.{name}[{k}]"] for k in range(1, 11)]) for name in "vi")
    rounding = 1e-14 * 100 / 1e4  # of a current that is what is left of 100 V
    assert i + 1e-12 == pytest.approx(1e-12 * np.exp(v / 0.025), rel=1e-7, abs=rounding)
    drive = 10 * np.arange(1, 11)[:, None] * np.sin(17 * result.time)
    assert v + 1e4 * i + 1e-6 * (v * v).sum(axis=0) == pytest.approx(drive, abs=1e-6)


def test_a_large_loop_may_stay_at_rest(built):
    assert not simulate(built("Header"), CS, 1, 0.25)["plant.y"].any()


def test_slopes_through_a_large_loop_follow_the_point(built):
    with instance(built("Header"), ME) as plant:
        plant.start(time=1.0, u=1).fmu.newDiscreteStates()
        plant.fmu.enterContinuousTimeMode()
        for drive in (1, 3, 2.99):
            plant["u"] = drive
            ahead, behind = (flows(drive + side * 1e-5, 0)[-1] for side in (1, -1))
            assert plant.slope(f"der(h[{N}])", "u") == pytest.approx((ahead - behind) / 2e-5, 1e-6)


@pytest.mark.parametrize("name", ["Shell", "Header"])
def test_a_saved_state_repeats_the_run_though_it_has_no_factors(built, name):
    def rest_of_run(calls):
        calls.time = 0.5
        for sample in range(6):
            calls["u"] = 1 + sample % 3 * 1e-3
            calls.step(0.25)
            yield calls["y"]

    with instance(built(name)) as first, instance(built(name)) as second:
        first.start(u=1).step(0.5)
        state = first.fmu.getFMUstate()
        expected = list(rest_of_run(first))
        first.fmu.setFMUstate(state)
        assert list(rest_of_run(first)) == expected
        second.fmu.setFMUstate(second.fmu.deSerializeFMUstate(first.fmu.serializeFMUstate(state)))
        assert list(rest_of_run(second)) == expected


def test_a_long_sum_keeps_its_dependencies_in_the_description(built):
    derivatives = fmpy.read_model_description(built("Shell")).derivatives
    (hub,) = (each for each in derivatives if each.variable.name == "der(y)")
    assert {each.name for each in hub.dependencies} == {"y", *(f"T[{i}]" for i in NUMBERS)}
