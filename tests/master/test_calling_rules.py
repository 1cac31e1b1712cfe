"""Every master, engine and solver keeps the calling rules of FMI, on random systems of probes."""

import random

import numpy as np
import pytest
from scipy.linalg import expm

import cosim
from cosim.control import Step
from cosim.design import linearize, trim
from support.probe import Fault, probe
from support.refereeing import no_breach  # noqa: F401
from support.systems import alone

MASTERS = ["jacobi", "gauss-seidel", "iterative", "adaptive"]
STEP, STEPS, JUMP = 0.04, 15, 5
KINDS = [
    (2, False, {"interface": "co-simulation"}, 0),
    (2, False, {"interface": "co-simulation"}, Fault.NO_GET_AFTER_SET),
    (2, False, {"interface": "co-simulation"}, Fault.REFUSE_LONG),
    (2, False, {"interface": "co-simulation"}, Fault.STOP_SHORT),
    (3, False, {"interface": "co-simulation"}, Fault.NO_GET_AFTER_SET),
    (3, False, {"interface": "co-simulation"}, Fault.STOP_SHORT),
    (3, True, {"interface": "co-simulation"}, Fault.NO_GET_AFTER_SET),
    *((version, False, {"solver": each}, 0) for version in (2, 3) for each in ("native", "cvode")),
]


def random_system(seed):
    """The system, and its matrices: der(x) = u - k x, and u = by_state x + by_source source."""
    draw, system = random.Random(seed), cosim.System()
    n = draw.randint(2, 3)
    k, x0, gain = (np.array([draw.uniform(0.2, top) for _ in range(n)]) for top in (2, 2, 0.7))
    system.add("source", Step(before=1, after=-1, at=JUMP * STEP))
    from_x, from_u, from_source = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    for i in range(n):
        version, events, options, fault = KINDS[(seed + 4 * i) % len(KINDS)]
        values = {"k": k[i], "x0": x0[i], "gain": gain[i], "fault": fault}
        system.add(
            f"p{i}", cosim.FMU(probe(version, saves="state", events=events), values, **options)
        )
    for i in range(n):
        j, factor = draw.randrange(n), draw.uniform(-1, 1)
        output = draw.choice(["x", "direct", "direct"] + ["source"] * (i > 0))
        system.connect(
            "source.y" if output == "source" else f"p{j}.{output}", f"p{i}.u", factor=factor
        )
        from_x[i, j] = factor * (output == "x")
        from_u[i, j] = factor * gain[j] * (output == "direct")
        from_source[i] = factor * (output == "source")
    loop = np.linalg.inv(np.eye(n) - from_u)
    return system, k, x0, gain, loop @ from_x, loop @ from_source


def expected_states(k, x0, by_state, by_source, *, held):
    n = len(k)
    rates = np.zeros((n + 1, n + 1))
    rates[:n] = np.column_stack([by_state - np.diag(k), by_source])
    rows = [x0]
    for row in range(STEPS):
        x, source = rows[-1], 1 if row < JUMP else -1
        rest = (by_state @ x + by_source * source) / k
        exact = (expm(rates * STEP) @ [*x, source])[:n]
        rows.append(rest + (x - rest) * np.exp(-k * STEP) if held else exact)
    return np.array(rows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("master", MASTERS)
@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_a_random_system_is_run_within_the_rules_and_without_delay(seed, master):
    system, k, x0, gain, by_state, by_source = random_system(seed)
    tolerance = 1e-2 if master == "adaptive" else None
    native, plain = (
        system.simulate(STEPS * STEP, STEP, master=master, tolerance=tolerance, engine=engine)
        for engine in ("native", "fmpy")
    )
    assert native.to_pandas().equals(plain.to_pandas())
    x, direct = (np.array([native[f"p{i}.{v}"] for i in range(len(k))]).T for v in ("x", "direct"))
    error = {"jacobi": 1e-5, "iterative": 1e-3}.get(master, 3e-2)
    assert x == pytest.approx(
        expected_states(k, x0, by_state, by_source, held=master == "jacobi"), abs=error
    )
    inputs = x @ by_state.T + np.outer(native["source.y"], by_source)
    assert direct == pytest.approx(gain * inputs, abs=1e-8)


@pytest.mark.parametrize("master", MASTERS)
def test_a_strict_fmu_runs_also_where_no_output_follows_an_input(master):
    system = alone(probe(saves="state"), {"fault": Fault.NO_GET_AFTER_SET, "x0": 1})
    system.connect("plant.x", "plant.u", factor=-1)
    result = system.simulate(0.1, 0.01, master=master, record=["plant.x"])
    assert result["plant.x"] == pytest.approx(np.exp(-2 * result.time), abs=2e-3)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("solver", ["native", "cvode"])
def test_trimming_and_linearising_keep_the_rules(version, solver):
    fmu = cosim.FMU(probe(version), {"k": 2, "x0": 3, "u": 5}, solver=solver)
    point = trim(fmu, outputs={"x": 4}, free=["u"])
    assert point.inputs["u"] == pytest.approx(8)
    # A fixed parameter needs a reset, and a tunable one an event.
    model = linearize(fmu, inputs=["u", "k", "mark"], outputs=["direct"])
    assert np.r_[model.A[0], model.B[0], model.D[0]] == pytest.approx([-2, 1, -3, 0, 1, 0, 0])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("options", "call", "rule"),
    [
        ({}, lambda api: api.fmu.exitInitializationMode(), "wrong mode"),
        ({}, lambda api: api.get_state(), "rollback is not declared"),
        ({}, lambda api: api.fmu.doStep(0, 2), "past the stop time"),
        ({"solver": "native"}, lambda api: api.fmu.setTime(-1), "time goes back"),
        ({"solver": "native"}, lambda api: api.fmu.enterContinuousTimeMode(), "wrong mode"),
        ({"solver": "native"}, lambda api: api.set("Boolean", [120], [True]), "wrong mode"),
    ],
)
def test_the_referee_objects(version, options, call, rule, caplog):
    with cosim.FMU(probe(version), **options).resolve().instantiate("plant", stop=1) as instance:
        instance.enter_initialization(0)
        instance.exit_initialization()
        with pytest.raises(cosim.SimulationError, match=f"breach .*{rule}"), instance.calling():
            call(instance.api)
    caplog.clear()


@pytest.mark.parametrize("options", [{}, {"solver": "native"}, {"solver": "cvode"}], ids=str)
@pytest.mark.parametrize("master", MASTERS)
def test_nothing_is_called_after_a_fatal_error(options, master):
    path, system = probe(saves="state"), cosim.System()
    system.add("a", cosim.FMU(path, {"fault": Fault.FATAL_FAIL, "fault_time": 0.25}, **options))
    system.add("b", cosim.FMU(path, **options))
    system.connect("a.x", "b.u")
    system.connect("b.x", "a.u")
    with pytest.raises(cosim.SimulationError, match="nothing works") as caught:
        system.simulate(1, 0.1, master=master, tolerance=1e-2)
    assert caught.value.component == "a"
    assert 0.1 <= caught.value.result.time[-1] <= 0.3


def test_a_crash_that_arrives_as_an_os_error_keeps_its_place_and_rows():
    """That is how Windows reports one."""

    class Crashing(cosim.Block):
        def step(self, t, dt):
            if t == 2:
                raise OSError("exception: access violation writing 0x0")

    system = alone(probe())
    system.add("native", Crashing())
    with pytest.raises(cosim.errors.FatalError, match=r"native at t = 2 s: .*crashed") as caught:
        system.simulate(5, 1)
    assert list(caught.value.result.time) == [0, 1]


@pytest.mark.parametrize("version", [2, 3])
def test_cvode_reports_each_of_its_steps(version):
    system = alone(probe(version), solver="cvode")
    result = system.simulate(0.2, 0.2, record=["plant.steps", "plant.evaluations"])
    assert result["plant.steps"][-1] > result["plant.evaluations"][-1] / 3 > 3
