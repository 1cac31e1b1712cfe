"""Every FMI version and interface gives the closed-form answers of the probe model."""

import logging
import math

import numpy as np
import pytest

import cosim
from support.probe import INTEGER_TYPES, Fault, probe
from support.systems import alone

CO_SIMULATION = [(version, {}) for version in (1, 2, 3)]
EXCHANGE = [(version, {"solver": solver}) for version in (2, 3) for solver in ("native", "cvode")]
flavours = pytest.mark.parametrize(("version", "options"), CO_SIMULATION + EXCHANGE, ids=str)
exchange = pytest.mark.parametrize(("version", "options"), EXCHANGE, ids=str)
engines = pytest.mark.parametrize("engine", ["native", "fmpy"])


@flavours
@engines
def test_lag_follows_its_closed_form(version, options, engine):
    system = alone(probe(version), {"k": 2, "x0": 3}, **options)
    system.set("plant.u", 4)
    result = system.simulate(start=5, stop=7, step=0.4, engine=engine)
    assert result["plant.x"] == pytest.approx(2 + np.exp(-2 * (result.time - 5)), rel=2e-6)
    assert result["plant.x"][0] == 3
    assert result.info["settings"]["engine"] == engine


@exchange
def test_state_time_and_step_events_are_handled(version, options):
    system = alone(probe(version), {"ceiling": 0.5, "mark": 0.2}, **options)
    result = system.simulate(stop=2, step=1, record=["plant.*"])
    assert list(result["plant.crossings"]) == [0, 1, 2]
    assert result["plant.x"] == pytest.approx(1 - np.exp(-(result.time % math.log(2))), abs=2e-6)
    assert list(result["plant.ticks"]) == [0, 4, 8]
    assert list(result["plant.marked"]) == [0, 1, 1]


@exchange
def test_states_can_be_replaced_after_initialisation(version, options):
    result = alone(probe(version), states={"x": 3}, **options).simulate(stop=1, step=1)
    assert result["plant.x"] == pytest.approx([3, 1 + 2 / math.e], rel=1e-6)


@pytest.mark.parametrize("version", [1, 2, 3])
@engines
def test_every_scalar_type_passes_between_fmus(version, engine):
    values = {"Boolean": True, "String": "grüße"}
    if version < 3:
        values["Integer"] = -(2**31)
    else:
        values |= {"Float32": 0.5, "Binary": b"\x00\xff"}
        for kind in INTEGER_TYPES:
            bits = int(kind.partition("Int")[2])
            values[kind] = 2**bits - 1 if kind[0] == "U" else 1 - 2 ** (bits - 1)
    system = cosim.System()
    for name in "ba":
        system.add(name, cosim.FMU(probe(version)))
    for kind, value in values.items():
        system.set(f"a.{kind}_in", value)
        system.connect(f"a.{kind}_out", f"b.{kind}_in")
    result = system.simulate(stop=1, step=1, engine=engine)
    assert {kind: list(result[f"b.{kind}_out"]) for kind in values} == {
        kind: [value, value] for kind, value in values.items()
    }


@pytest.mark.parametrize(
    ("target", "value"), [("Int8_in", 128), ("Int32_in", 0.5), ("Boolean_in", 2)]
)
def test_a_value_that_does_not_fit_its_type_is_never_rounded(target, value):
    system = alone(probe(3))
    system.add("source", cosim.control.Step(before=0, after=value, at=1))
    system.connect("source.y", f"plant.{target}")
    with pytest.raises(cosim.SimulationError, match=rf"t = 1 s: plant.{target}: .* not a value of"):
        system.simulate(stop=2, step=1)


def test_text_does_not_connect_to_a_number():
    system = alone(probe())
    system.connect("plant.String_out", "plant.u")
    with pytest.raises(cosim.InputError, match=r"String_out \(String\) to plant.u \(number\)"):
        system.simulate(stop=1, step=1)


def test_arrays_are_elements_and_follow_their_structural_parameter():
    system = alone(probe(3), {"size": 4, "a": [1, 2, 3, 4]})
    system.connect("plant.direct", "plant.a[2]", factor=10)
    result = system.simulate(stop=1, step=1)
    assert [result[f"plant.b[{i}]"][0] for i in (1, 2, 3, 4)] == [1, 20, 9, 16]


def test_a_negated_alias_of_fmi_1_has_its_sign():
    result = alone(probe(1), {"x0": 2}).simulate(stop=0, step=1, record=["plant.minus_x"])
    assert list(result["plant.minus_x"]) == [-2]


@flavours
def test_a_tunable_parameter_changes_during_the_run(version, options):
    system = alone(probe(version), **options)
    if version == 1:
        with pytest.raises(cosim.InputError, match="not tunable"):
            system.schedule("plant.gain", 5, at=1)
        return
    system.schedule("plant.gain", 5, at=1)
    assert list(system.simulate(stop=2, step=1)["plant.direct"]) == [1, 5, 5]


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("fault", [Fault.REFUSE_LONG, Fault.STOP_SHORT])
@engines
def test_discarded_steps_and_early_returns_are_completed(version, fault, engine):
    result = alone(probe(version), {"fault": fault}).simulate(stop=1, step=0.5, engine=engine)
    assert result["plant.x"] == pytest.approx(1 - np.exp(-result.time), rel=1e-12)


def test_a_step_that_misses_the_internal_one_is_warned_of():
    fixed = probe(3, edits=[("mightReturn", 'fixedInternalStepSize="0.1" mightReturn')])
    with pytest.warns(
        cosim.CosimWarning, match="steps of 0.1 s, and is asked for steps of 0.25"
    ) as seen:
        [alone(fixed).simulate(stop=1, step=step) for step in (0.3, 0.25)]
    assert len(seen) == 1


def test_an_fmu_with_a_fixed_step_gets_no_other():
    fixed = probe(edits=[('StepSize="true"', 'StepSize="false"')])
    with pytest.raises(cosim.SimulationError, match="discarded the step"):
        alone(fixed, {"fault": Fault.REFUSE_LONG}).simulate(stop=1, step=0.5)
    with pytest.raises(cosim.InputError, match="cannot vary its step"):
        alone(fixed).simulate(stop=1.2, step=0.5)


@pytest.mark.parametrize(("version", "options"), CO_SIMULATION[1:] + EXCHANGE, ids=str)
@engines
def test_terminate_ends_the_run_in_order(version, options, engine):
    system = alone(probe(version), {"fault": Fault.TERMINATE, "fault_time": 0.75}, **options)
    result = system.simulate(stop=5, step=0.5, engine=engine)
    assert list(result.time) == [0, 0.5, 0.75]
    assert result["plant.x"][-1] == pytest.approx(1 - math.exp(-0.75), rel=1e-5)
    assert result.info["status"] == "terminated"
    assert "plant ended the run at t = 0.75 s" in result.info["message"]


@flavours
@engines
def test_a_failure_carries_the_message_the_time_and_the_rows(version, options, engine):
    system = alone(probe(version), {"fault": Fault.FAIL, "fault_time": 1.1}, **options)
    with pytest.raises(cosim.SimulationError, match="the pump is 100% broken") as caught:
        system.simulate(stop=3, step=0.5, engine=engine)
    assert caught.value.component == "plant"
    assert 1 <= caught.value.time <= 1.5
    assert list(caught.value.result.time[:3]) == [0, 0.5, 1]
    assert caught.value.result.info["status"] == "failed"


@engines
def test_a_non_finite_value_stops_the_run(engine):
    system = alone(probe(), {"fault": Fault.NOT_A_NUMBER, "fault_time": 1})
    with pytest.raises(cosim.SimulationError, match=r"t = 1.5 s: plant.x is not finite \(nan\)"):
        system.simulate(stop=3, step=0.5, engine=engine)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_log_goes_to_logging(version, caplog):
    alone(probe(version), {"fault": Fault.WARN}).simulate(stop=1, step=1)
    assert caplog.record_tuples == [("cosim.fmu", logging.WARNING, "plant: running hot")]


def test_a_float_reaches_the_ends_of_a_64_bit_integer_and_is_not_trusted_between():
    with alone(probe(3)).start(step=1) as sim:
        sim["plant.UInt64_in"], sim["plant.Int64_in"] = float(2**64 - 1), float(-(2**63))
        assert (sim["plant.UInt64_out"], sim["plant.Int64_out"]) == (2**64 - 1, -(2**63))
        with pytest.raises(cosim.InputError, match="rounded"):
            sim["plant.Int64_in"] = float(2**60 + 1)
