"""The clocks of FMI 3, under each way of stepping."""

import numpy as np
import pytest

import cosim
from cosim.control import Pulse, Ramp
from cosim.design import linearize
from support.probe import probe
from support.refereeing import no_breach  # noqa: F401
from support.systems import alone

ways = pytest.mark.parametrize("options", [{}, {"solver": "native"}, {"solver": "cvode"}], ids=str)
TENTH = 'intervalVariability="constant" intervalDecimal="0.1"'
LATE = f'{TENTH} shiftDecimal="99"'


def clocked(timer, **options):
    return alone(probe(3, events=True, timer=timer), **options)


@ways
@pytest.mark.parametrize(
    ("timer", "ticks"),
    [
        (TENTH, np.arange(10) / 10),
        (f'{TENTH} shiftDecimal="0.33"', np.arange(7) / 10 + 0.33),
        ('intervalVariability="fixed" intervalDecimal="0.3"', [0, 0.3, 0.6, 0.9]),
        (
            'intervalVariability="constant" intervalDecimal="0.3333" supportsFraction="true" '
            'resolution="3" intervalCounter="1"',
            [0, 1 / 3, 2 / 3],
        ),
        ('intervalVariability="fixed"', np.arange(10) / 10 + 0.05),
        ('intervalVariability="tunable"', [0.05, 0.25, 0.55, 0.95]),
        ('intervalVariability="changing"', [0.1, 0.3, 0.6]),
        ('intervalVariability="countdown"', [0.1, 0.3, 0.6]),
    ],
)
@pytest.mark.parametrize("step", [0.02, 0.5])
def test_a_clock_ticks_on_time_whatever_the_step(timer, ticks, step, options):
    result = clocked(timer, **options).simulate(1, step, record=["default", "plant.timer"])
    counts = np.searchsorted(ticks, result.time + 1e-9)
    assert list(result["plant.sum"]) == list(result["plant.timer"]) == list(counts)
    assert list(result["plant.alarm"]) == list(counts // 2)
    assert result["plant.x"] == pytest.approx(1 - np.exp(-result.time), abs=1e-5)


@ways
def test_a_tick_samples_the_input_of_its_own_instant(options):
    system = clocked(TENTH, **options)
    system.add("time", Ramp(before=0, after=1, at=0, duration=1))
    system.connect("time.y", "plant.term")
    result = system.simulate(1, 0.1)
    assert result["plant.sum"][:-1] == pytest.approx(np.cumsum(result.time[:-1]))


@ways
def test_a_triggered_clock_ticks_at_each_rise(options):
    system = clocked(LATE, **options)
    system.add("pulse", Pulse(low=0, high=1, cycle=2, width=1, at=1))
    system.connect("pulse.y", "plant.trigger")
    assert list(system.simulate(5, 1)["plant.sum"]) == [0, 1, 1, 2, 2, 3]
    with clocked(LATE, **options).start(1) as sim:
        for count in (1, 2):
            sim["plant.trigger"], sim["plant.term"] = True, 10
            assert sim["plant.sum"] == 10 * count
            sim.step()


def test_an_output_clock_triggers_another_fmu():
    system = clocked(TENTH)
    system.add("follower", cosim.FMU(probe(3, events=True, timer=LATE)))
    system.connect("plant.alarm", "follower.trigger")
    assert list(system.simulate(1, 0.5)["follower.sum"]) == [0, 3, 5]


def test_clocks_need_event_mode():
    assert cosim.FMU(probe(3, timer=TENTH)).interface == "model-exchange"
    with pytest.raises(cosim.InputError, match="hasEventMode"):
        cosim.FMU(probe(3, timer=TENTH, only="CoSimulation"))


def test_a_tick_inside_a_fixed_step_is_an_error():
    fixed = probe(3, events=True, timer=TENTH, edits=[('StepSize="true"', 'StepSize="false"')])
    assert alone(fixed).simulate(1, 0.05)["plant.sum"][-1] == 10
    with pytest.raises(cosim.SimulationError, match="a clock ticks inside a step"):
        alone(fixed).simulate(1, 0.2)


def test_a_clocked_model_is_not_linearised():
    with pytest.raises(cosim.InputError, match="has input clocks"):
        linearize(probe(3, timer=TENTH))
