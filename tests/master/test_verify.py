"""Neither a run nor `verify` vouches for a solver inside an FMU that it has not tested."""

import numpy as np
import pytest

import cosim
from cosim.control import Gain, Step
from support.probe import Fault, probe
from support.systems import alone

pytestmark = pytest.mark.filterwarnings("error")
EULER = {"fault": Fault.EULER}


@pytest.mark.parametrize("version", [2, 3])
def test_a_coarse_solver_that_was_taken_by_default_is_warned_of(version):
    with pytest.warns(cosim.CosimWarning, match="off the FMU's Model Exchange"):
        result = alone(probe(version), EULER).simulate(2, 0.1)
    assert "plant.x was off by 2." in result.info["notes"][0]
    for quiet in (alone(probe(version)), alone(probe(version), EULER, interface="co-simulation")):
        assert quiet.simulate(2, 0.1).info["notes"] == []


def test_a_small_error_that_adds_up_is_warned_of():
    """On x' = x + 1, Euler's method is off by h t / 2: 0.08 % after 1,000 steps, 0.5 % at 10 s."""
    system = alone(probe(), EULER | {"k": -1})
    with pytest.warns(cosim.CosimWarning, match="off the FMU's Model Exchange"):
        result = system.simulate(10, 0.001)
    assert "to t = 10 s, plant.x was off by 0.4" in result.info["notes"][0]


def test_that_holds_for_a_plant_that_rests_until_late():
    system = alone(probe(), EULER | {"x0": 1})
    system.add("load", Step(before=1, after=2, at=500))
    system.connect("load.y", "plant.u")
    with pytest.warns(cosim.CosimWarning, match="coarse"):
        system.simulate(510, 0.1)


@pytest.mark.parametrize("fault", [Fault.EULER, Fault.STAIRS])
def test_verify_compares_with_model_exchange(fault):
    system = alone(probe(), {"fault": fault, "k": 20, "u": 20}, interface="co-simulation")
    result = system.simulate(0.3, 0.015)
    true = abs(result["plant.x"] - (1 - np.exp(-20 * result.time))).max()
    assert true > 0.05
    found = cosim.verify(system, result)["plant.x"]
    assert (found.error, found.untested) == (pytest.approx(true, rel=1e-4), ())


def test_without_model_exchange_verify_names_what_it_left_out():
    system = alone(probe(only="CoSimulation"))
    system.add("source", Step(before=1, after=2, at=1))
    system.add("twice", Gain(2))
    system.connect("source.y", "plant.u")
    system.connect("plant.x", "twice.u")
    with pytest.warns(cosim.CosimWarning, match="leaves out the error of the solver inside plant"):
        found = cosim.verify(system, system.simulate(2, 1))
    assert [found[each].untested for each in ("source.y", "twice.y")] == [(), ("plant",)]


def test_the_adaptive_master_says_when_it_cannot_keep_its_tolerance():
    system = alone(probe(saves="state", only="CoSimulation"), {"fault": Fault.STAIRS, "k": 5})
    system.connect("plant.x", "plant.u", factor=-5, offset=5)
    with pytest.warns(cosim.CosimWarning, match=r"could not keep its tolerance: plant\.x jumps"):
        system.simulate(0.05, 0.01, master="adaptive")


@pytest.mark.parametrize("options", [{}, {"solver": "native"}], ids=str)
def test_a_run_that_finishes_after_a_logged_error_says_so(options):
    with pytest.warns(cosim.CosimWarning, match="plant logged an error, .*the table is missing"):
        result = alone(probe(), {"fault": Fault.COMPLAIN}, **options).simulate(1, 1)
    assert result.info["status"] == "finished"
    assert "the table is missing" in result.info["notes"][0]


def test_the_commands_and_the_report_show_these_doubts(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        f"[simulation]\nstop = 1\nstep = 0.5\n[components.plant]\n"
        f"fmu = '{probe(only='CoSimulation')}'\nparameters = {{ fault = {Fault.COMPLAIN:d} }}\n"
    )
    status, printed, _ = cli("run", "s.toml", "--verify", "--out", "out")
    assert status == 0
    assert "at least" in printed
    for text in (printed, (tmp_path / "out" / "report.html").read_text("utf-8")):
        assert "the table is missing" in text
        assert "leaves out the solver inside plant" in text
    assert "the table is missing" in cli("check", "s.toml")[1]
    with pytest.warns(cosim.CosimWarning, match="logged an error"):
        table = cosim.sweep("s.toml", {"plant.fault": [0, int(Fault.COMPLAIN)]}, report=False)
    assert ["the table is missing" in each for each in table["message"]] == [False, True]
