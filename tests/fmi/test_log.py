import signal
import sys

import pytest

import cosim
from cosim.fmi import log
from support.systems import alone
from support.tiny import tiny


@pytest.mark.parametrize("name", ["Tiny", "something else"])
@pytest.mark.parametrize("environment", ["m->callbacks.environment", "NULL"])
def test_the_cause_is_kept_whatever_name_it_is_logged_under(name, environment):
    system = alone(tiny(step=f'SAY("{name}", {environment}, "tank %d is dry", 3); return 3'))
    system.add("other", cosim.FMU(tiny("m->y = 1")))
    with pytest.raises(cosim.SimulationError, match=r"plant at t = 0 s: .*tank 3 is dry"):
        system.simulate(1, 1)


def test_an_error_without_a_text_is_noted_too():
    with pytest.warns(cosim.CosimWarning, match="plant logged an error, and went on"):
        alone(tiny(step='SAY("plant", NULL, "")')).simulate(1, 1)


def test_messages_are_formatted_where_fmpy_has_no_helper(monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy.logging", None)
    monkeypatch.setattr(log, "_formatter", log._formatter.__wrapped__)
    fmu = tiny(step='SAY("plant", NULL, "%s at %.1f m", "dry", 0.5); return 3')
    with pytest.raises(cosim.SimulationError, match=r"dry at 0\.5 m"):
        alone(fmu).simulate(1, 1)


def test_ctrl_c_while_the_fmu_logs_stops_the_run(monkeypatch):
    pressed = []

    def press(*_):
        if not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    monkeypatch.setattr(log.Log, "write", press)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            alone(tiny(step='SAY("plant", NULL, "hello")')).simulate(1000, 1)
    finally:
        signal.signal(signal.SIGINT, before)
