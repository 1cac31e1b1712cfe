"""A sampled loop equals its zero-order-hold model, whatever the order of declaration."""

import itertools
import math

import control
import numpy as np
import pytest

import cosim
from cosim.control import PID, Pulse, Step
from support.probe import probe
from support.systems import alone

engines = pytest.mark.parametrize("engine", ["native", "fmpy"])


class Twice(cosim.Block):
    inputs = ("u",)
    outputs = ("y",)

    def step(self, t, dt, u):
        return 2 * u


def pi_loop(period=None, **options):
    system = alone(probe(), {"k": 0.5}, **options)
    system.add("setpoint", Step(after=2))
    system.add("pi", PID(kp=1.5, ki=0.8), period=period)
    system.connect("setpoint.y", "pi.setpoint")
    system.connect("plant.x", "pi.measurement")
    system.connect("pi.u", "plant.u")
    return system


def zoh_response(period, count):
    plant = control.tf(1, [1, 0.5]).sample(period)
    controller = control.tf([1.5, 0.8], [1, 0]).sample(period)
    loop = control.feedback(controller * plant)
    return 2 * control.step_response(loop, np.arange(count) * period).outputs


@engines
@pytest.mark.parametrize("options", [{}, {"solver": "native"}, {"solver": "cvode"}], ids=str)
def test_a_sampled_pi_loop_equals_python_control(engine, options):
    result = pi_loop(**options).simulate(stop=10, step=0.25, engine=engine, tolerance=1e-9)
    assert result["plant.x"] == pytest.approx(zoh_response(0.25, 41), abs=1e-6)


@engines
@pytest.mark.parametrize(("period", "step"), [(0.5, 0.25), (0.1, 0.5), (0.3, 0.5), (1 / 3, 0.5)])
def test_a_controller_keeps_its_own_period(engine, period, step):
    result = pi_loop(period).simulate(stop=6, step=step, engine=engine)
    samples = result.time / period
    common = np.isclose(samples, samples.round())
    expected = zoh_response(period, 61)[samples[common].round().astype(int)]
    assert len(result.time) == 6 / step + 1
    assert result["plant.x"][common] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("options", [{}, {"solver": "native"}], ids=str)
def test_the_kernel_and_plain_fmpy_agree_exactly(options):
    system = pi_loop(0.3, **options)
    system.schedule("plant.k", 2, at=1.234, duration=1)
    native, plain = (system.simulate(5.1, 0.5, engine=engine) for engine in ("native", "fmpy"))
    assert native.to_pandas().equals(plain.to_pandas())


@pytest.mark.parametrize("order", list(itertools.permutations("abc")))
@pytest.mark.parametrize("kinds", ["fff", "bbb", "fbf"])
def test_a_chain_of_gains_changes_in_one_row(order, kinds):
    system, kind = cosim.System(), dict(zip("abc", kinds, strict=True))
    for name in order:
        system.add(name, Twice() if kind[name] == "b" else cosim.FMU(probe(), {"gain": 2}))
    system.add("source", Step(before=1, after=3, at=1))
    signal = "source.y"
    for name in "cab":
        system.connect(signal, f"{name}.u")
        signal = f"{name}.y" if kind[name] == "b" else f"{name}.direct"
    assert list(system.simulate(stop=2, step=1)[signal]) == [8, 24, 24]


def test_a_controller_samples_a_feedthrough_plant_before_it_acts():
    system = alone(probe())
    system.add("twice", Twice())
    system.connect("plant.direct", "twice.u")
    system.connect("twice.y", "plant.u")
    result = system.simulate(stop=2, step=1)
    assert list(result["twice.u"]) == [1, 2, 4]
    assert list(result["plant.direct"]) == list(result["plant.u"]) == [2, 4, 8]


def test_a_loop_of_blocks_is_named_and_a_delayed_input_opens_it():
    class Counter(cosim.Block):
        inputs = delayed_inputs = ("previous",)
        outputs = ("y",)

        def step(self, t, dt, previous=5.0):
            return previous + 1

    def loop(block, port):
        system = cosim.System()
        system.add("a", block, period=2)
        system.add("b", Twice())
        system.connect("a.y", "b.u")
        system.connect("b.y", f"a.{port}")
        return system.simulate(stop=4, step=1)

    with pytest.raises(cosim.InputError, match=r"b.y -> a.u, a.y -> b.u"):
        loop(Twice(), "u")
    assert list(loop(Counter(), "previous")["a.y"]) == [6, 6, 13, 13, 27]


@engines
def test_an_fmu_with_a_period_holds_its_inputs_and_outputs(engine):
    system = cosim.System()
    system.add("plant", cosim.FMU(probe()), period=1)
    system.add("source", Step(before=1, after=0, at=0.5))
    system.connect("source.y", "plant.u")
    result = system.simulate(stop=2.25, step=0.5, engine=engine)
    x1 = 1 - 1 / math.e
    assert list(result["plant.u"]) == [1, 1, 0, 0, 0, 0]
    assert result["plant.x"] == pytest.approx([0, 0, x1, x1, x1 / math.e, x1 * math.exp(-1.25)])


@engines
def test_a_source_acts_on_time_between_two_rows(engine):
    system = alone(probe())
    system.add("source", Pulse(at=0.31, width=1 / 7, cycle=1))
    system.connect("source.y", "plant.u")
    result = system.simulate(stop=2, step=1, engine=engine)
    first = (1 - math.exp(-1 / 7)) * math.exp(-(0.69 - 1 / 7))
    assert result["plant.x"] == pytest.approx([0, first, first * (1 + 1 / math.e)], rel=1e-7)


def test_events_step_and_ramp_an_input():
    system = alone(probe())
    system.set("plant.u", 2)
    system.schedule("plant.u", 0, at=4)
    system.schedule("plant.u", 10, at="1 s", duration=4)
    assert list(system.simulate(stop=5, step=1)["plant.direct"]) == [2, 2, 4, 6, 0, 0]


def test_each_run_starts_afresh():
    system = pi_loop()
    first = system.simulate(stop=3, step=0.5).to_pandas()
    system.simulate(stop=1, step=0.1)
    assert system.simulate(stop=3, step=0.5).to_pandas().equals(first)
