"""Blocks and events as FMUs of their own: `--component`, and within `--ssp`."""

import json
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu

import cosim

LOOP = """
simulation = {{ stop = 12, step = 0.1 }}
events = [{{ {cause}, target = "lc.setpoint", value = "0.5 bar" }}]

[components]
plant = {{ fmu = {Lag} }}
lc = {{ type = "PID", kc = 2e5, ti = 1, limits = [0, "2.5 bar"], period = 0.2 }}

[connections]
"lc.setpoint" = "2 bar"
"lc.measurement" = "plant.y"
"lc.external_reset" = "lc.u"
"plant.u" = "lc.u"
"""


@pytest.fixture
def scenario(tmp_path, parts):
    def write(cause="at = 6"):
        text = LOOP.format(Lag=json.dumps(str(parts["Lag"])), cause=cause)
        (tmp_path / "loop.toml").write_text(text, encoding="utf-8")
        return tmp_path / "loop.toml"

    return write


@pytest.mark.parametrize(("steps_per_sample", "slip"), [(1, -1e-8), (4, 1e-8)])
def test_a_controller_alone_adds_no_delay_in_a_test_rig(
    cli, scenario, tmp_path, steps_per_sample, slip
):
    assert cli("export", scenario(), "--component", "lc")[:2] == (0, "lc.fmu\n")
    assert validate_fmu("lc.fmu") == []
    description = fmpy.read_model_description("lc.fmu")
    named = {each.name: each for each in description.modelVariables}
    assert named["measurement"].unit == "bar"
    assert [k for k, each in named.items() if each.causality == "input"] == [
        "setpoint", "measurement", "feedforward", "manual", "blocked", "external_reset"
    ]  # fmt: skip
    folder = fmpy.extract("lc.fmu", tmp_path / "lc")
    identifier = description.coSimulation.modelIdentifier
    rig = FMU2Slave(guid=description.guid, unzipDirectory=folder, modelIdentifier=identifier)
    kp, r, y, reset, u = (
        [named[k].valueReference]
        for k in ("lc.kp", "setpoint", "measurement", "external_reset", "u")
    )
    rig.instantiate()
    rig.setupExperiment()
    rig.setReal(kp, [3e4])
    rig.enterInitializationMode()
    rig.exitInitializationMode()
    errors, moves, time, step = (
        np.random.default_rng(0).uniform(0, 0.02, 300),
        [],
        0.0,
        0.2 / steps_per_sample,
    )
    for error in errors:
        rig.setReal(r + y, [1 + error, 1])
        moves += rig.getReal(u)
        rig.setReal(reset, moves[-1:])
        for _ in range(steps_per_sample):
            length = step if time else step + slip  # as the rounding of a long sum would leave it
            rig.doStep(time, length)
            time += length
            rig.setReal(y, [99])
    rig.freeInstance()
    assert moves == pytest.approx(3e4 * errors + 2e5 * 0.2 * (np.cumsum(errors) - errors), rel=1e-9)


@pytest.mark.parametrize("cause", ["at = 6", 'when = "plant.y > 1.9 bar", delay = 1'])
def test_an_ssp_carries_controllers_and_events(cli, scenario, unequal, cause):
    assert cli("export", scenario(cause), "--ssp", "out.ssp")[::2] == (0, "")
    ours, theirs = cosim.load_scenario("loop.toml").run(), cosim.load_scenario("out.ssp").run()
    assert unequal(ours, theirs, ["plant.y", "lc.u"]) == []
    assert (ours["lc.u"].max(), ours["lc.setpoint"][-1]) == (2.5e5, 0.5)


def test_a_difference_is_warned_of_with_its_cause(cli, scenario):
    text = scenario("at = 6.03").read_text().replace('lc.setpoint", value', 'plant.load", value')
    Path("loop.toml").write_text(text)
    status, _, errors = cli("export", "loop.toml", "--ssp", "out.ssp")
    assert status == 0
    assert "out.ssp differs from the scenario in plant.y, from 6.1 s on" in errors
    assert "as at 6.03 s, reaches other FMUs at the next step" in errors


def test_a_partial_package_keeps_what_has_a_twin(cli, scenario):
    more = 'rls = { type = "RLS", numerator = [1], denominator = [1, 0], period = 0.2 }\n'
    links = '[connections]\n"rls.u" = "lc.u"\n"rls.y" = "plant.y"'
    Path("loop.toml").write_text(scenario().read_text().replace("[connections]", more + links))
    status, _, errors = cli("export", "loop.toml", "--ssp", "out.ssp", "--partial")
    assert (status, "leaves out the Python block rls (RLS)" in errors) == (0, True)
    components = cosim.load_scenario("out.ssp").spec.components
    assert sorted(components) == ["events_lc_setpoint", "lc", "plant"]
