"""delay under sampled control, where its argument jumps at every step."""

from math import exp

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

import cosim
from cosim.control import PID
from support.fmi_calls import CS, INTERFACES, ME, instance, simulate

DEAD_TIME = """model DeadTime
  parameter Real L = 1;
  input Real u;
  output Real before(start = 0, fixed = true) "Delayed at the input";
  output Real after = delay(x, L) "Delayed at the output";
  Real x(start = 0, fixed = true);
equation
  der(before) = delay(u, L) - before;
  der(x) = u - x;
end DeadTime;"""
STEP, COUNT = 0.25, 80


def exact(dead_time, control):
    """The zero-order-hold model of exp(-L s)/(s + 1), with `control(k, y)` as its input."""
    whole, part = divmod(dead_time, STEP)
    late, decay = 1 - exp(part - STEP), exp(-STEP)
    y, u = [0.0], [0.0] * (int(whole) + 1)
    for k in range(COUNT):
        u.append(control(k, y[-1]))
        y.append(decay * y[-1] + late * u[k + 1] + (1 - decay - late) * u[k])
    return y


@pytest.mark.parametrize("kind", [CS, ME])
@pytest.mark.parametrize("output", ["before", "after"])
@pytest.mark.parametrize("dead_time", [1e-4, 0.1, 0.75, 1.1])
def test_a_loop_equals_its_exact_discretisation(build_text, kind, output, dead_time):
    system = cosim.System()
    system.add(
        "plant", cosim.FMU(build_text(DEAD_TIME), {"L": dead_time}, interface=INTERFACES[kind])
    )
    system.add("control", PID(kp=1.5))
    system.set("control.setpoint", 1)
    system.connect(f"plant.{output}", "control.measurement")
    system.connect("control.u", "plant.u")
    result = system.simulate(stop=STEP * COUNT, step=STEP)
    assert result[f"plant.{output}"] == pytest.approx(
        exact(dead_time, lambda _, y: 1.5 * (1 - y)), abs=1e-6
    )


def test_under_the_solver_of_fmpy(build_text):
    levels = [0, *np.random.default_rng(1).uniform(-1, 1, COUNT)]
    rows = [(STEP * (k + end), levels[k]) for k in range(COUNT) for end in (0, 1)]
    result = fmpy.simulate_fmu(
        build_text(DEAD_TIME),
        stop_time=STEP * COUNT,
        output_interval=STEP,
        fmi_type=ME,
        record_events=False,
        start_values={"L": 0.6},
        input=np.array(rows, dtype=[("time", float), ("u", float)]),
    )
    for output in ("before", "after"):
        assert result[output] == pytest.approx(exact(0.6, lambda k, _: levels[k]), abs=1e-5)


@pytest.mark.parametrize("kind", [CS, ME])
def test_a_short_delay_in_a_long_run(build_text, kind):
    """Steps no longer than the delay would be 1e11."""
    path = build_text("""model Short
      output Real x(start = 1, fixed = true), wave = delay(sin(time), 1e-8);
    equation
      der(x) = -delay(x, 1e-8)/1000;
    end Short;""")
    result = simulate(path, kind, stop=1000, step=100)
    assert result["plant.x"] == pytest.approx(np.exp(-result.time / 1000), rel=1e-6)
    assert result["plant.wave"] == pytest.approx(np.sin(result.time), abs=1e-6)


def test_the_history_is_bounded(build_text):
    sizes = []
    with instance(build_text(DEAD_TIME)) as model:
        model.start(L=0.6)
        for k in range(3000):
            model["u"] = k % 7
            model.step(STEP)
            if k % 10 == 0:
                state = model.fmu.getFMUstate()
                sizes.append(len(model.fmu.serializeFMUstate(state)))
                model.fmu.freeFMUstate(state)
    assert max(sizes[150:]) < 1.2 * max(sizes[:150])


@pytest.mark.parametrize(
    ("dead_time", "message"),
    [(0, "can be zero only"), (-1, "negative"), (90, "beyond its history")],
)
def test_a_delay_time_that_cannot_be_served_is_an_error(build_text, capsys, dead_time, message):
    with instance(build_text(DEAD_TIME)) as model:
        model.start()
        for k in range(400):
            model["u"] = k % 7
            model.step(STEP)
        model["L"] = dead_time
        with pytest.raises(FMICallException):
            model.step(STEP)
    assert message in capsys.readouterr().out
