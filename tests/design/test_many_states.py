"""`trim` and `linearize` on sparse Jacobians, against the closed forms of a rod."""

import numpy as np
import pytest

import cosim
from cosim.design import linearize, trim
from support.declarations import as_imported

N = 210
TEXT = f"""model Rod "The first cell is heated and the last one radiates, unless both are closed"
  parameter Real open = 1;
  input Real u(start = 1);
  output Real y = T[1];
  Real T[{N}](start = {{1 + i/{N} for i in 1:{N}}}, each fixed = true), mean = sum(T)/{N};
equation
  der(T[1]) = open*u + 100*(T[2] - T[1]);
  der(T[2:{N - 1}]) = 100*(T[1:{N - 2}] - 2*T[2:{N - 1}] + T[3:{N}]);
  der(T[{N}]) = 100*(T[{N - 1}] - T[{N}]) - open*T[{N}]^2;
end Rod;"""
BEHIND = np.arange(N - 1, -1, -1)


@pytest.fixture(scope="module")
def rod(tmp_path_factory):
    source = tmp_path_factory.mktemp("rod") / "Rod.mo"
    source.write_text(TEXT)
    return cosim.build("Rod", source, "embedded")


@pytest.mark.parametrize("dependencies", ["true", "none", "false"])
def test_the_steady_state_and_its_matrices_whatever_is_declared(rod, tmp_path, dependencies):
    path = as_imported(rod, tmp_path / "rod.fmu", dependencies)
    point = trim(path, outputs={"y": 2 + 0.04 * (N - 1)})
    assert point.inputs["u"] == pytest.approx(4)
    assert list(point.states.values()) == pytest.approx(2 + 0.04 * BEHIND)
    system = linearize(point)
    expected = 100 * (np.eye(N, k=1) + np.eye(N, k=-1) - 2 * np.eye(N))
    expected[0, 0], expected[-1, -1] = -100, -104
    assert abs(system.A - expected).max() < 1e-7
    assert system.steady
    assert system.dcgain() == pytest.approx(0.25 + 0.01 * (N - 1))
    assert system(2j) == pytest.approx(np.linalg.inv(2j * np.eye(N) - expected)[0, 0])


def test_a_variable_that_all_states_act_on_may_be_the_aim(rod):
    point = trim(rod, outputs={"mean": 3 + 0.09 * BEHIND.mean()})
    assert point.inputs["u"] == pytest.approx(9)
    assert abs(linearize(point, outputs="mean").C - 1 / N).max() < 1e-8


def test_what_the_equations_leave_open_stays_near_the_start(rod):
    """The least change, in shares of the start values, makes all cells their weighted mean."""
    point = trim(cosim.FMU(rod, {"open": 0}))
    starts = 1 + np.arange(1, N + 1) / N
    expected = np.average(starts, weights=starts**-2)
    assert list(point.states.values()) == pytest.approx([expected] * N, rel=1e-4)
    assert linearize(point, "open").dcgain() == -np.inf
