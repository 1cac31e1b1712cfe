"""Valid Co-Simulation FMUs that are less forgiving than most."""

import math
import time

import numpy as np
import pytest

import cosim
from cosim.control import Step
from support.probe import Fault, probe
from support.refereeing import no_breach  # noqa: F401
from support.systems import alone

pytestmark = pytest.mark.filterwarnings("error")
engines = pytest.mark.parametrize("engine", ["native", "fmpy"])
STRICT = {"fault": Fault.NO_GET_AFTER_SET}
FIXED = [('StepSize="true"', 'StepSize="false"')]


def stepped(path, parameters=None, **options):
    system = alone(path, parameters, **options)
    system.add("source", Step(before=1, after=3, at=2))
    system.connect("source.y", "plant.u")
    return system


@engines
@pytest.mark.parametrize(
    ("version", "abilities", "interface"),
    [
        (2, {"saves": "state", "only": "CoSimulation"}, "co-simulation"),
        (3, {"saves": "state"}, "co-simulation"),
        (3, {"events": True}, "co-simulation"),
        (2, {}, "model-exchange"),
    ],
)
def test_forbidding_a_get_after_a_set_adds_no_delay(version, abilities, interface, engine):
    system = stepped(probe(version, **abilities), STRICT)
    result = system.simulate(3, 1, engine=engine)
    assert list(result["plant.direct"]) == [1, 1, 3, 3]
    assert result["plant.x"][-1] == pytest.approx(3 - (2 + math.exp(-2)) / math.e, rel=1e-6)
    assert result.info["components"]["plant"]["interface"] == interface
    with alone(system.components["plant"].path, STRICT).start(1, engine=engine) as sim:
        sim["plant.u"], sim["plant.gain"] = 4, 2
        assert (sim["plant.direct"], sim["plant.u"]) == (8, 4)


@pytest.mark.parametrize("version", [2, 3])
def test_a_delay_that_cannot_be_helped_is_warned_of(version):
    system = stepped(probe(version, only="CoSimulation"), STRICT)
    with pytest.warns(cosim.CosimWarning, match="plant forbids a get .* one step late"):
        result = system.simulate(3, 1)
    assert list(result["plant.direct"]) == [1, 1, 1, 3]
    assert "one step late" in result.info["notes"][0]
    assert system.simulate(3, 1, record=["plant.x"]).info["notes"] == []


@engines
def test_outputs_that_wait_for_the_next_step_are_noted(engine):
    result = stepped(probe(), {"fault": Fault.STALE}).simulate(3, 1, engine=engine)
    assert list(result["plant.direct"]) == [1, 1, 1, 3]
    assert "one step late" in result.info["notes"][0]
    assert stepped(probe()).simulate(3, 1, engine=engine).info["notes"] == []


def test_an_element_of_an_array_is_set_without_a_get():
    system = alone(probe(3, events=True), {"a": [1, 2, 3]})
    system.schedule("plant.a[2]", 5, at=1)
    result = system.simulate(1, 1)
    assert [result[f"plant.b[{n}]"][-1] for n in (1, 2, 3)] == [1, 10, 9]


@pytest.mark.parametrize("record", [None, ["plant.x"]])
def test_an_fmu_may_refuse_to_show_its_inputs(record):
    result = alone(probe(), {"fault": Fault.HIDE_INPUT}).simulate(1, 1, record=record)
    assert result["plant.x"][-1] == pytest.approx(1 - 1 / math.e)
    assert record or list(result["plant.u"]) == [1, 1]


@pytest.mark.parametrize(
    ("version", "options"), [(1, {}), (2, {}), (3, {}), (2, {"solver": "native"})], ids=str
)
def test_the_fmu_is_told_the_stop_time(version, options):
    system = alone(probe(version), {"fault": Fault.OWN_STOP}, **options)
    for start, stop in ((0, 0.3), (0.1, 0.3), (0.7, 2.9), (-0.3, 0.1)):
        result = system.simulate(stop, 10, start=start)
        assert result["plant.x"][-1] == pytest.approx(1 - math.exp(start - stop))


@engines
@pytest.mark.parametrize("version", [2, 3])
def test_a_fixed_step_is_the_same_to_the_last_bit(version, engine):
    result = alone(probe(version, edits=FIXED)).simulate(1.4, 0.04, engine=engine)
    assert result["plant.x"] == pytest.approx(1 - np.exp(-result.time))


@engines
@pytest.mark.parametrize("fault", [Fault.REFUSE_LONG, Fault.STOP_SHORT])
def test_a_discarded_step_of_fmi_2_is_taken_back(fault, engine):
    system = alone(probe(saves="state"), {"fault": fault})
    result = system.simulate(0.5, 0.1, engine=engine)
    assert result["plant.x"] == pytest.approx(1 - np.exp(-result.time), rel=1e-12)
    assert "began again" in result.info["notes"][0]
    with system.start(0.1, engine=engine) as sim:
        sim["plant.u"] = 3
        sim.step()
        assert sim["plant.x"] == pytest.approx(3 * (1 - math.exp(-0.1)), rel=1e-12)


@engines
def test_event_mode_handles_state_and_time_events(engine):
    system = alone(probe(3, events=True), {"ceiling": 0.5})
    result = system.simulate(2, 1, record=["plant.*"], engine=engine)
    assert list(result["plant.crossings"]) == [0, 1, 2]
    assert result["plant.x"] == pytest.approx(1 - np.exp(-(result.time % math.log(2))), rel=1e-12)
    assert list(result["plant.ticks"]) == [0, 4, 8]


@engines
def test_a_fixed_step_is_not_cut_short_at_an_event(engine):
    system = alone(probe(3, events=True, edits=FIXED), {"ceiling": 0.5}, interface="co-simulation")
    result = system.simulate(0.8, 0.4, record=["plant.crossings", "plant.ticks"], engine=engine)
    assert (list(result["plant.crossings"]), list(result["plant.ticks"])) == ([0, 0, 1], [0, 1, 3])


def test_scheduled_execution_is_refused_by_name():
    edits = [
        ("<ModelExchange", "<ScheduledExecution"),
        (' needsCompletedIntegratorStep="true"', ""),
    ]
    with pytest.raises(cosim.InputError, match="only Scheduled Execution"):
        cosim.FMU(probe(3, only="ModelExchange", edits=edits))


def test_a_paced_run_does_not_hurry_after_a_pause(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda span: clock.append(clock.pop() + span))
    seen = []
    with alone(probe(only="CoSimulation")).start(1, realtime=1) as sim:
        for pause in (0, 0, 10, 0, 1.5, 0):
            clock[0] += pause
            sim.step()
            seen.append(clock[0])
    assert seen == [0, 1, 11, 12, 13.5, 14]
