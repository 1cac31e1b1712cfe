"""Stepping by hand gives what `simulate` gives."""

import math

import pytest

import cosim
from cosim.control import PID
from support.probe import probe
from support.systems import alone


def loop(setpoint=None):
    system = alone(probe())
    system.add("pi", PID(kp=2, ki=1), period=0.5)
    system.connect("plant.x", "pi.measurement")
    system.connect("pi.u", "plant.u")
    if setpoint is not None:
        system.connect(setpoint, "pi.setpoint")
    return system


@pytest.mark.parametrize("engine", ["native", "fmpy"])
@pytest.mark.parametrize(
    "watched", [[], ["plant.x"], ["pi.u", "plant.direct"], ["plant.x", "pi.u"]]
)
def test_reading_signals_changes_nothing(engine, watched):
    expected = loop(3).simulate(stop=2, step=0.25)
    with loop(3).start(step=0.25, engine=engine) as sim:
        for row in range(8):
            assert sim.time == expected.time[row]
            assert [sim[name] for name in watched] == [expected[name][row] for name in watched]
            if watched:
                assert len(sim.result().time) == row + 1
            sim.step()
        assert sim.result().to_pandas().equals(expected.to_pandas())


def test_an_assigned_setpoint_acts_in_the_same_instant():
    expected = loop(3).simulate(stop=1, step=0.5)
    with loop().start(step=0.5, stop=1) as sim:
        with pytest.raises(cosim.InputError, match=r"no value for pi\.setpoint"):
            sim.step()
        while not sim.finished:
            sim["pi.setpoint"] = 3 + 0 * sim["plant.x"]
            sim.step()
        with pytest.raises(cosim.InputError, match="reached its stop time"):
            sim.step()
    assert list(sim.result()["plant.x"]) == list(expected["plant.x"])


@pytest.mark.parametrize("options", [{}, {"solver": "native"}], ids=str)
def test_inputs_and_tunable_parameters_are_assigned_and_any_variable_is_read(options):
    with alone(probe(), **options).start(step=1) as sim:
        assert sim["plant.direct"] == 1
        sim["plant.u"] = 4
        sim["plant.k"] = 2
        assert (sim["plant.direct"], sim["plant.der(x)"], sim["plant.twice_k"]) == (4, 4, 4)
        sim.step()
        assert sim["plant.x"] == pytest.approx(2 * (1 - math.exp(-2)), rel=1e-6)


def test_an_assigned_delayed_input_arrives_one_sample_later():
    class Late(cosim.Block):
        inputs = delayed_inputs = ("u",)
        outputs = ("y",)

        def step(self, t, dt, u):
            return u

    system = cosim.System()
    system.add("late", Late())
    with system.start(step=1) as sim:
        for value in (5, 6, 7):
            sim["late.u"] = value
            sim.step()
        assert list(sim.result()["late.y"]) == [0, 5, 6, 7]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plant.u", "is connected"),
        ("plant.x", "is not an input"),
        ("plant.x0", "is not tunable"),
        ("plant.gian", "Did you mean 'plant.gain'"),
    ],
)
def test_what_cannot_be_assigned(name, message):
    with loop(1).start(step=1) as sim, pytest.raises(cosim.InputError, match=message):
        sim[name] = 1


def test_a_closed_simulation_refuses_work():
    with loop(1).start(step=1) as sim:
        pass
    with pytest.raises(cosim.InputError, match="closed"):
        sim["plant.x"]
