"""What a user's block may do, and what it is told when it may not."""

import math

import numpy as np
import pytest

import cosim
from cosim.errors import user_traceback

engines = pytest.mark.parametrize("engine", ["native", "fmpy"])


class Returns(cosim.Block):
    def __init__(self, value, outputs=("y",)):
        self.value, self.outputs = value, outputs

    def step(self, t, dt):
        return self.value


def run(block, **settings):
    system = cosim.System()
    system.add("mine", block)
    return system.simulate(stop=2, step=1, **settings)


@engines
@pytest.mark.parametrize(
    "value", [-1, -1.0, (-1,), [-1], np.array([-1.0]), np.float32(-1)], ids=repr
)
def test_one_output_in_any_form(engine, value):
    assert list(run(Returns(value), engine=engine)["mine.y"]) == [-1, -1, -1]


@engines
@pytest.mark.parametrize("value", [(1, True), [1, 1], np.ones(2), np.ones((2, 1))], ids=repr)
def test_several_outputs_in_any_form(engine, value):
    result = run(Returns(value, ("a", "b")), engine=engine)
    assert (result["mine.a"][-1], result["mine.b"][-1]) == (1, 1)


@engines
@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "must return one number for each of y, not None"),
        ("1", "must return one number"),
        ((1, 2), "must return one number"),
        (1j, "must return one number"),
        (math.inf, r"mine.y is not finite \(inf\)"),
    ],
)
def test_a_wrong_return_value_names_the_block(engine, value, message):
    with pytest.raises(cosim.SimulationError, match=f"mine at t = 0 s: .*{message}"):
        run(Returns(value), engine=engine)


@engines
def test_an_exception_names_the_block_and_keeps_the_traceback(engine):
    released = []

    class Faulty(cosim.Block):
        outputs = ("y",)

        def step(self, t, dt):
            return 1 / (1 - t)

        def release(self):
            released.append(True)

    with pytest.raises(cosim.SimulationError, match="mine at t = 1 s: ZeroDivisionError") as caught:
        run(Faulty(), engine=engine)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "return 1 / (1 - t)" in user_traceback(caught.value)
    assert list(caught.value.result["mine.y"]) == [1]
    assert released == [True]


def test_an_unconnected_input_takes_its_default_or_is_refused():
    class Optional(cosim.Block):
        inputs = ("needed", "spare")
        outputs = ("y",)

        def step(self, t, dt, needed, spare=None):
            return needed + (spare is None)

    system = cosim.System()
    system.add("mine", Optional())
    with pytest.raises(cosim.InputError, match=r"no value for mine\.needed"):
        system.simulate(stop=1, step=1)
    system.connect(2, "mine.needed")
    result = system.simulate(stop=1, step=1)
    assert (list(result), result["mine.y"][0]) == (["mine.needed", "mine.y"], 3)


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (Returns(1, outputs="level"), "must be a tuple of names"),
        (Returns(1, outputs=("a", "a")), "two ports of one name"),
        (type("Odd", (Returns,), {"inputs": ("u",)})(1), r"step\(self, t, dt, u\)"),
        (Returns, "an instance of a cosim.Block"),
        ("plant.fmu", "must be a cosim.FMU"),
    ],
)
def test_a_malformed_block_is_refused_when_added(component, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.System().add("mine", component)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda s: s.add("lc", Returns(1)), "'lc' is taken"),
        (lambda s: s.connect("lc.u", "lc.setpiont"), "Did you mean 'lc.setpoint'"),
        (lambda s: s.connect("cl.u", "lc.setpoint"), "Did you mean 'lc.u'"),
        (lambda s: s.connect("lc.setpoint", "lc.u"), "is an input, so it cannot be the source"),
        (lambda s: [s.connect(1, "lc.setpoint"), s.connect("lc.u", "lc.setpoint")], "already has"),
        (lambda s: s.simulate(1, 1, record=["lc.uu"]), "Did you mean 'lc.u'"),
        (lambda s: s.start(1, recrod=[]), "Did you mean 'record'"),
    ],
)
def test_wiring_mistakes(action, message):
    system = cosim.System()
    system.add("lc", cosim.control.PID(kp=1))
    with pytest.raises(cosim.InputError, match=message):
        action(system)


def test_a_system_shows_itself_as_a_diagram_in_which_names_stay_text():
    system = cosim.System()
    system.add("<b>", Returns(1))
    system.add("lc", cosim.control.PID(kp=1))
    system.connect("<b>.y", "lc.setpoint")
    assert repr(system) == "<System: <b>, lc; 1 connections>"
    picture = system._repr_html_()
    assert (picture.count("<rect"), picture.count('class="wire"')) == (2, 1)
    assert "&lt;b&gt;" in picture
    assert "<b>" not in picture
