"""A restored run goes on bit for bit as one that was never interrupted."""

import itertools
import pickle
import warnings

import pytest

import cosim
from cosim.control import MPC, PID, Cascade, ExtendedKalmanFilter, Noise, Step
from cosim.master.run import recorder
from support.branching import Gusts, drive, plant_and_partner, rows
from support.probe import Fault, probe
from support.real_fmus import real_fmu
from support.refereeing import no_breach  # noqa: F401
from support.systems import alone, small_model

pytestmark = pytest.mark.filterwarnings("error")
OWN_SOLVER = {"interface": "co-simulation"}


def system_of(version=2, saves="bytes", options=OWN_SOLVER, **more):
    fmu = cosim.FMU(probe(version, saves=saves, events=version == 3), **options)
    return plant_and_partner(fmu, fmu, **more)


def straight(system, *legs, **settings):
    with system.start(0.1, **settings) as sim:
        for leg in legs:
            drive(sim, *leg)
        return rows(sim)


@pytest.mark.parametrize(
    ("version", "saves", "options", "settings"),
    [
        (2, "bytes", OWN_SOLVER, {}),
        (2, "bytes", OWN_SOLVER, {"engine": "fmpy", "record_every": 3}),
        (2, "state", OWN_SOLVER, {"master": "iterative"}),
        (3, "bytes", OWN_SOLVER, {"master": "adaptive", "tolerance": 0.02}),
        (3, "bytes", {"solver": "native"}, {"master": "gauss-seidel", "stop": 5}),
        (2, "bytes", {"solver": "cvode"}, {}),
        (2, None, {"solver": "native"}, {}),
        (3, None, OWN_SOLVER, {"engine": "fmpy"}),
    ],
    ids=str,
)
def test_branches_equal_runs_that_never_went_back(version, saves, options, settings):
    system = system_of(version, saves, options)
    expected = {aim: straight(system, (5,), (6, aim), **settings) for aim in (1, 3)}
    with system.start(0.1, **settings) as sim:
        drive(sim, 5)
        fork = sim.snapshot()
        drive(sim, 6, 1)
        assert rows(sim) == expected[1]
        end = sim.snapshot()
        for aim in (3, 1, 3):
            samples = Gusts.samples
            sim.restore(fork)
            assert (sim.time, Gusts.samples) == (0.5, samples)
            drive(sim, 6, aim)
            assert rows(sim) == expected[aim]
        sim.restore(end)
        assert rows(sim) == expected[1]
    with system.start(0.1, **settings) as other:
        other.restore(pickle.loads(pickle.dumps(fork)))
        drive(other, 6, 3)
        assert rows(other) == expected[3]


@pytest.mark.parametrize("saves", ["bytes", None])
@pytest.mark.parametrize("steps", [0, 2])
def test_a_snapshot_may_fall_anywhere_in_an_instant(saves, steps):
    system = system_of(saves=saves, options={"solver": "native"})
    deeds = [
        lambda sim: sim.__setitem__("pid.setpoint", 2),
        lambda sim: sim.__setitem__("pid.blocked", 1),
        lambda sim: sim.__setitem__("a.String_in", "open"),
        lambda sim: sim["pid.u"],
        lambda sim: sim.__setitem__("pid.setpoint", 7),
        lambda sim: sim.result(),
        lambda sim: drive(sim, 3),
    ]
    with system.start(0.1) as sim:
        drive(sim, steps)
        snapshots = [(sim.snapshot(), deed(sim))[0] for deed in deeds]
        expected = rows(sim)
        for done, snapshot in enumerate(snapshots):
            sim.restore(snapshot)
            for deed in deeds[done:]:
                deed(sim)
            assert rows(sim) == expected


@pytest.mark.parametrize("saves", ["bytes", None])
def test_a_generator_without_a_seed_goes_on_as_it_would_have(saves):
    with system_of(saves=saves, seed=None).start(0.1) as sim:
        drive(sim, 4)
        fork = sim.snapshot()
        drive(sim, 4)
        expected = rows(sim)
    with system_of(saves=saves, seed=None).start(0.1) as sim:
        sim.restore(fork)
        drive(sim, 4)
        assert rows(sim) == expected


def branch(system, step, before, after, **settings):
    """Holds a run with a snapshot, and a new one restored from that, to `simulate`."""
    stop = (before + after) * step
    expected = system.simulate(stop, step, **settings).to_pandas()
    with system.start(step, stop=stop, **settings) as sim:
        for _ in range(before):
            sim.step()
        fork = sim.snapshot()
        assert sim.run().to_pandas().equals(expected)
        sim.restore(fork)
        assert sim.run().to_pandas().equals(expected)
    with system.start(step, stop=stop, **settings) as sim:
        sim.restore(fork)
        assert sim.run().to_pandas().equals(expected)
    return fork


@pytest.mark.parametrize("options", [{}, {"solver": "native"}], ids=str)
def test_a_stiff_solver_keeps_its_jacobian(options):
    system = alone(small_model("Mass").path, {"d": 1e5, "x0": 1}, **options)
    system.add("other", Step(before=0, after=1, at=3.5))
    system.connect("other.y", "plant.v_other")
    branch(system, 1, 2, 4)


def test_extrapolation_and_loops_keep_their_memories():
    system = cosim.System()
    system.add("a", small_model("Mass", x0=1))
    system.add("b", small_model("Driven"))
    system.add("loop", small_model("Product"))
    for source, target in (("a.force", "b.force"), ("b.x", "a.x_other"), ("b.x", "loop.u")):
        system.connect(source, target, factor=0.5)
    system.connect("loop.y", "loop.v", offset=1)
    branch(system, 0.1, 5, 5, extrapolate=True)


def test_model_based_blocks_keep_their_own_instances():
    model, system = small_model("Driven"), cosim.System()
    system.add("plant", model)
    system.add("noise", Noise(0.01))
    system.add("filter", ExtendedKalmanFilter(model, 1e-4, 1e-4, measured=["x"]))
    system.add(
        "mpc", MPC(model, 10, controlled=["x"], states=["x", "v"], rate_weights=0.1, limits=(-1, 1))
    )
    system.add("cascade", Cascade(PID(kp=1, ki=1), PID(kp=1, ki=2), outer_period=0.6))
    system.connect("plant.x", "noise.u")
    for port in ("filter.x", "cascade.measurement", "cascade.inner_measurement"):
        system.connect("noise.y", port)
    for state in "xv":
        system.connect(f"filter.estimate.{state}", f"mpc.{state}")
    for port in ("plant.force", "filter.force"):
        system.connect("mpc.force", port)
    for port in ("mpc.setpoint.x", "cascade.setpoint"):
        system.set(port, 0.5)
    fork = branch(system, 0.2, 4, 4)
    assert fork._content["states"]["run"], "it needs no replay"


def test_clocks_and_waiting_inputs_are_restored():
    timer = 'intervalVariability="changing"'
    system = alone(probe(3, saves="bytes", events=True, timer=timer))
    system.add("strict", cosim.FMU(probe(saves="bytes"), {"fault": Fault.NO_GET_AFTER_SET}))
    system.connect("plant.sum", "strict.u")
    branch(system, 0.1, 3, 8)


def test_openmodelica_s_fmus_are_replayed():
    warnings.filterwarnings("ignore", ".* has only OpenModelica's Co-Simulation")  # on Windows
    system = cosim.System()
    for name in "12":
        system.add(f"m{name}", cosim.FMU(real_fmu(f"MassSpringSubSystem{name}")))
    system.connect("m1.x1", "m2.x1")
    system.connect("m2.x2", "m1.x2")
    branch(system, 0.1, 6, 6)


def test_a_block_whose_state_cannot_be_taken_is_run_again():
    class Counter(cosim.Block):
        outputs = ("y",)

        def prepare(self, setup):
            self.count = itertools.count()

        def step(self, t, dt):
            return next(self.count)

    system = cosim.System()
    system.add("counter", Counter())
    branch(system, 1, 3, 3)


@pytest.mark.parametrize("fault", [Fault.FAIL, Fault.FATAL_FAIL, Fault.TERMINATE])
def test_a_run_that_has_ended_goes_back(fault):
    with alone(probe(saves="bytes"), {"fault": fault, "fault_time": 1.5}).start(1, stop=9) as sim:
        sim.step()
        fork, expected = sim.snapshot(), rows(sim)
        if fault == Fault.TERMINATE:
            sim.run()
        else:
            with pytest.raises(cosim.SimulationError):
                sim.run()
        with pytest.raises(cosim.InputError, match="has ended"):
            sim.snapshot()
        sim.restore(fork)
        assert (rows(sim), sim.finished) == (expected, False)


@pytest.mark.parametrize("stop", [None, 3])
def test_a_warm_up_serves_a_longer_run(stop):
    system = system_of()
    with system.start(0.1, stop=0.5) as sim:
        drive(sim, 5)
        warm = sim.snapshot()
    with system.start(0.1, stop=stop, engine="fmpy") as sim:
        sim.restore(warm)
        drive(sim, 5)
        assert rows(sim) == straight(system, (10,))
    with system.start(0.1, stop=0.3) as sim, pytest.raises(cosim.InputError, match="stops at"):
        sim.restore(warm)


def test_a_result_in_a_file_stays_whole_when_the_run_branches(monkeypatch):
    monkeypatch.setattr(recorder, "BUFFER_VALUES", 64)
    with system_of().start(0.1, stop=1) as sim:
        drive(sim, 5)
        fork = sim.snapshot()
        drive(sim, 5)
        first = sim.result()
        sim.restore(fork)
        drive(sim, 5, 3)
        assert rows(sim) == straight(system_of(), (5,), (5, 3))
    assert first["plant.x"].tolist() == straight(system_of(), (10,))["plant.x"]
